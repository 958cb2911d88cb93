"""`python -m deepc_inspection` is `deepc-inspect`."""

import sys

from deepc_inspection.cli.parser import main

if __name__ == "__main__":
    sys.exit(main())

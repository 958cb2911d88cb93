"""The `deepc-inspect` command: a parser, and one module for each of its commands."""

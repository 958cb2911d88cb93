"""The planner's matrices and queries are small: a pool of threads only adds jitter to a tick."""

import os


def default_to_one_thread() -> None:
    """Keep BLAS and libigl to one thread, unless the environment says otherwise. Call before using them."""
    for library in ("OMP", "OPENBLAS", "MKL", "IGL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")

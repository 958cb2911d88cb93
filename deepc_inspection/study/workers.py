"""Fly cases on this machine's cores, or on a Dask cluster. Results come in the order they finish."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from deepc_inspection.errors import BadInput, InspectionError, MissingExtra
from deepc_inspection.study.experiment import Case, Experiment, Result

CONNECT_S = 10
Job = TypeVar("Job")
Done = TypeVar("Done")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fly_locally(
    fly: Callable[[Job], Done], cases: Sequence[Job], workers: int
) -> Generator[Done, None, None]:
    """`fly` and the cases must be fit to pickle."""
    if min(workers, len(cases)) <= 1:
        yield from map(fly, cases)
        return
    pool = ProcessPoolExecutor(min(workers, len(cases)), multiprocessing.get_context("spawn"), _follow_parent)
    try:
        for future in as_completed([pool.submit(fly, case) for case in cases]):
            yield future.result()
    except BrokenProcessPool:
        raise InspectionError("a worker process died: run the same command again to go on") from None
    finally:
        pool.shutdown(cancel_futures=True)


def fly_on_dask(
    experiment: Experiment, cases: Sequence[Case], scheduler: str
) -> Generator[Result, None, None]:
    """The workers need this package, and nothing else of this machine."""
    try:
        import distributed
    except ImportError:
        raise MissingExtra('--scheduler needs Dask: run pip install ".[study]" in the clone') from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInput(f"--scheduler {scheduler}: no Dask scheduler answers there ({error})") from None
    with client:
        # As a task's result, not scattered: a worker that joins late, or replaces a lost one, gets it too.
        shared = client.submit(_same, experiment, pure=False)
        futures = [client.submit(Experiment.fly, shared, case, pure=False) for case in cases]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def _same(experiment: Experiment) -> Experiment:
    return experiment


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

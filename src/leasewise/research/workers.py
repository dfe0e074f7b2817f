"""Runs a study's jobs in this process, on local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager

from leasewise.model.errors import InputError
from leasewise.processes import WORKERS
from leasewise.research.cells import Cell, failed_cells, run_cells
from leasewise.research.design import Instance

Job = tuple[Instance, Sequence[str]]

_MOST_WORKERS_ON_WINDOWS = 61  # It cannot wait on more processes at once.


def run_here(jobs: Sequence[Job]) -> Generator[list[Cell], None, None]:
    return (run_cells(*job) for job in jobs)


def run_locally(jobs: Sequence[Job], workers: int) -> Generator[list[Cell], None, None]:
    """A process that dies takes the pool with it. The jobs that were running are then tried alone."""
    workers = min(workers, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else workers
    waiting = deque(jobs)
    while waiting:
        with _local_pool(min(workers, len(waiting))) as pool:
            lost = yield from _drain(pool, waiting, lambda: workers + 1)
        for job, _ in lost:
            with _local_pool(1) as pool:
                for _, error in (yield from _drain(pool, deque([job]), lambda: 1)):
                    yield failed_cells(*job, error)


def run_on_dask(jobs: Sequence[Job], address: str) -> Generator[list[Cell], None, None]:
    """The scheduler itself moves a dead worker's jobs to another."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install Leasewise with its extra: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address."
        ) from None
    with client:
        yield from _drain(
            client.get_executor(pure=False), deque(jobs), lambda: 2 * sum(client.nthreads().values()) + 1
        )


def _drain(
    executor: Executor, waiting: deque[Job], most_running: Callable[[], int]
) -> Generator[list[Cell], None, list[tuple[Job, BaseException]]]:
    """Yields each job's cells as it ends. If the executor breaks, returns the jobs that it had."""
    running: dict[Future[list[Cell]], Job] = {}
    lost: list[tuple[Job, BaseException]] = []
    while running or (waiting and not lost):
        for _ in range(0 if lost else min(len(waiting), most_running() - len(running))):
            job = waiting.popleft()
            try:
                running[executor.submit(run_cells, *job)] = job
            except BrokenExecutor as error:
                lost.append((job, error))
        for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            try:
                yield future.result()
            except BrokenExecutor as error:
                lost.append((job, error))
            except Exception as error:
                yield failed_cells(*job, error)
    return lost


@contextmanager
def _local_pool(workers: int) -> Iterator[Executor]:
    # Each worker is to use one core. The children read these when they start.
    limits = {
        name: "1"
        for name in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", WORKERS)
        if name not in os.environ
    }
    os.environ.update(limits)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        pool.shutdown(cancel_futures=True)
        for name in limits:
            del os.environ[name]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()

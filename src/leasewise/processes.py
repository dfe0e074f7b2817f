"""Runs jobs side by side: in this process, and in helper processes where those would pay.

Most of a policy's day is spent in Python, so threads would only take turns. A helper is a plain subprocess, because
`multiprocessing` would run the user's script again in each.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeVar

Value = TypeVar("Value")

WORKERS = "LEASEWISE_WORKERS"
_SECONDS_ALONE = 1.0  # Work that is over by then is not worth a helper's start.
_MOST_WORKERS = 8
_HELPER = "import sys; sys.path[:] = sys.argv[1:]; from leasewise.processes import serve; serve()"


def workers() -> int:
    """How many processes may work at once, counting this one."""
    stated = os.environ.get(WORKERS, "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(int(stated), 1) if stated.isdecimal() else min(cores, _MOST_WORKERS)


def side_by_side(
    jobs: Sequence[Callable[..., Value]],
    run_here: Callable[[Callable[..., Value]], Value] = lambda job: job(),
    on_done: Callable[[int], None] = lambda count: None,
    *,
    delay: float = _SECONDS_ALONE,
) -> list[Value]:
    """Each job's value, the same wherever it ran. Jobs must pickle, and the first runs here.

    A job that fails in a helper, for whatever reason, is run here instead, so errors are raised as usual.
    """
    crew = _Crew(jobs)
    first = crew.take()
    threads = [
        threading.Thread(target=crew.help, args=(delay,), daemon=True)
        for _ in range(min(workers(), len(jobs)) - 1)
    ]
    try:
        for thread in threads:
            thread.start()
        while first is not None or len(crew.values) < len(jobs):
            if (job := crew.take() if first is None else first) is None:
                crew.news.wait(0.1)
                crew.news.clear()
            else:
                crew.values[job], first = run_here(jobs[job]), None
            on_done(len(crew.values))
    finally:
        crew.dismiss()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    return [crew.values[job] for job in range(len(jobs))]


class _Crew:
    def __init__(self, jobs: Sequence[Callable[..., Any]]) -> None:
        self._jobs, self._waiting = jobs, deque(range(len(jobs)))
        self._is_over, self._helpers = threading.Event(), list[subprocess.Popen[bytes]]()
        self._lock = threading.Lock()
        self.values: dict[int, Any] = {}
        self.news = threading.Event()

    def take(self) -> int | None:
        with self._lock:
            return self._waiting.popleft() if self._waiting else None

    def help(self, delay: float) -> None:
        job = None
        with contextlib.suppress(Exception):
            if self._is_over.wait(delay) or not (helper := self._start()):
                return
            with helper:
                assert helper.stdin and helper.stdout
                pickle.load(helper.stdout)  # It is ready.
                while (job := self.take()) is not None:
                    pickle.dump(self._jobs[job], helper.stdin)
                    helper.stdin.flush()
                    self.values[job], job = pickle.load(helper.stdout), None
                    self.news.set()
        if job is not None:
            self._waiting.appendleft(job)

    def _start(self) -> subprocess.Popen[bytes] | None:
        alone = {WORKERS: "1", "POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        with self._lock:
            if self._is_over.is_set() or not self._waiting or getattr(sys, "frozen", False):
                return None
            self._helpers.append(
                subprocess.Popen(
                    [sys.executable, "-c", _HELPER, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | alone,
                )
            )
            return self._helpers[-1]

    def dismiss(self) -> None:
        with self._lock:
            self._is_over.set()
            self._waiting.clear()
            for helper in self._helpers:
                helper.kill()


def serve() -> None:
    """A helper's life. It ends when its parent closes the pipe, or at the first error."""
    import gc

    gc.set_threshold(200_000)
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    import_module("leasewise.replay")  # So that it takes no job while it is still slow to start.

    value = None
    while True:
        pickle.dump(value, answers)
        answers.flush()
        try:
            job = pickle.load(requests)
        except EOFError:
            os._exit(0)
        value = job()

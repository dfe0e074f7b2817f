"""The best plan for known demand, with a bound that proves how good it is."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple

from leasewise.model.compiled import seconds_compiling
from leasewise.model.orders import Order, Reason
from leasewise.model.progress import Progress
from leasewise.model.scenario import Scenario
from leasewise.optimize.problem import Problem, whole_problems
from leasewise.optimize.search import Search

_REASON = Reason("best in hindsight")
_FINEST_GAP = 1e-9  # Below this, rounding decides.


class Hindsight(NamedTuple):
    orders: list[Order]
    bound: float
    interrupted: bool
    notes: tuple[str, ...]


class _Clock:
    """The time limit, which the first run's compiling does not count against."""

    def __init__(self, limit: float) -> None:
        self._limit, self._start = limit, time.monotonic() - seconds_compiling()
        self.interrupted = threading.Event()

    def share_used(self) -> float:
        return (time.monotonic() - seconds_compiling() - self._start) / self._limit

    def should_stop(self) -> bool:
        return self.interrupted.is_set() or self.share_used() >= 1


def find_best_plan(
    scenario: Scenario, gap: float, time_limit: float, threads: int | None, progress: Progress
) -> Hindsight:
    clock = _Clock(time_limit)
    gap = max(gap, _FINEST_GAP)
    parts = whole_problems(scenario)
    searches: list[Search] = []

    def report() -> None:
        cost, bound = _totals(searches)
        text = f"plan {cost:,.2f}, bound {bound:,.2f}, gap {1 - bound / cost:.3%}" if cost else "first plan"
        progress(text, min(clock.share_used(), 1.0))

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        starts = [partial(Search, problem, clock.should_stop) for _, problem in parts]
        searches += _run_all(pool, starts, clock, report)
        try:
            while not clock.should_stop() and (tasks := _next_tasks(searches, gap)):
                _run_all(pool, tasks, clock, report)
        except KeyboardInterrupt:
            clock.interrupted.set()
    orders = [
        Order(day, int(part.offers[offer]), lease, _REASON)
        for (part, _), search in zip(parts, searches, strict=True)
        for day, offer, lease in search.purchases()
    ]
    notes = tuple(dict.fromkeys(search.note for search in searches if search.note))
    return Hindsight(orders, _totals(searches)[1], clock.interrupted.is_set(), notes)


def _totals(searches: Sequence[Search]) -> tuple[float, float]:
    return sum(search.cost for search in searches), sum(search.bound for search in searches)


def _next_tasks(searches: Sequence[Search], gap: float) -> list[Callable[[], None]]:
    cost, bound = _totals(searches)
    if cost - bound <= gap * cost:
        return []
    # The gap is the whole plan's, so parts that are ahead of it leave the others more room.
    unfinished = [search for search in searches if search.cost - search.bound > gap * search.cost / 4]
    ahead = [search for search in searches if search.cost - search.bound <= gap * search.cost]
    cost_ahead, bound_ahead = _totals(ahead)
    own_gap = (gap * cost - (cost_ahead - bound_ahead)) / (cost - cost_ahead) if cost > cost_ahead else gap
    return [task for search in unfinished if not search.is_solved for task in search.next_round(own_gap)]


def _run_all(
    pool: ThreadPoolExecutor, tasks: Sequence[Callable[[], Any]], clock: _Clock, report: Callable[[], None]
) -> list[Any]:
    """Ctrl-C only tells the tasks to stop, so that no plan is left half changed."""
    futures: list[Future[Any]] = [pool.submit(task) for task in tasks]
    while not all(future.done() for future in futures):
        try:
            wait(futures, timeout=0.1)
            report()
        except KeyboardInterrupt:
            clock.interrupted.set()
    return [future.result() for future in futures]


def solve_quickly(problem: Problem, rounds: int) -> list[tuple[int, int, int]]:
    """(day, offer, lease) for a small problem: its optimum if that is proved in time, else the best found."""
    search = Search(problem, lambda: False)
    for _ in range(rounds):
        if search.is_solved or search.cost - search.bound <= 1e-6 * search.cost:
            break
        for task in search.next_round(1e-6):
            task()
    return search.purchases()

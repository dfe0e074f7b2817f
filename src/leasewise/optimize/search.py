"""The state of the search in one independent part: its best plan, its bound, and the steps that improve them."""

from collections.abc import Callable

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.optimize.ascent import Ascent
from leasewise.optimize.covers import allow_searches
from leasewise.optimize.descent import Plan, descend, first_schedules, leases_for_unserved, start_plan
from leasewise.optimize.exact import solve_exactly
from leasewise.optimize.formulation import Fixing, formulate
from leasewise.optimize.kicks import GUIDED, draw_kicks, try_kicks
from leasewise.optimize.problem import Problem
from leasewise.optimize.program import TooLargeError
from leasewise.optimize.relaxation import schedule_all
from leasewise.optimize.schedule import NO_LEASE, empty_schedules

Task = Callable[[], None]

MOST_COLUMNS = 400_000  # HiGHS takes about a gigabyte for this many.
_QUICK_COLUMNS = 40_000  # A larger program is tried only once the search has had more time.
_ITERATIONS, _KICKS = 50, 16  # Per round; they take about as long as each other.
# The work between two looks at the clock, in rows times offers' turns and in searches for a cover.
_ROW_TURNS_AT_ONCE, _SEARCHES_AT_ONCE = 20_000_000, 100_000


class Search:
    """Work is counted in rounds, not seconds, so a search that ends by its gap is repeatable."""

    def __init__(self, problem: Problem, should_stop: Callable[[], bool]) -> None:
        self.problem, self._should_stop = problem, should_stop
        self._random = np.random.default_rng(0)
        self.plan = self._descended(first_schedules(problem))
        self._ascent: Ascent | None = None
        self._exact_bound = 0.0
        self._rounds = 0
        self._excess: dict[int, float] = {}  # How far the gap was from its target, by ascent cycle.
        self._exact_tried_at = 0
        self.note: str | None = None
        self._exact_is_over = False
        self.is_solved = False

    @property
    def cost(self) -> float:
        return max(float(self.plan.total[0]), 0.0)

    @property
    def bound(self) -> float:
        return max(self._exact_bound, self._ascent.bound if self._ascent else 0.0)

    def purchases(self) -> list[tuple[int, int, int]]:
        """(day, offer, lease) for the best plan."""
        offer, day = np.nonzero(self.plan.bought != NO_LEASE)
        planned = zip(day.tolist(), offer.tolist(), self.plan.bought[offer, day].tolist(), strict=True)
        return [*planned, *leases_for_unserved(self.problem, self.plan, self.problem.supply.days)]

    def next_round(self, gap: float) -> list[Task]:
        """Tasks that may run side by side: the plan's works on a copy of what the bound's has found."""
        self._rounds += 1
        if self._ascent is None:
            return [self._start_ascent]
        ascent = self._ascent
        if self._has_stalled(ascent.cycles, gap):
            return [lambda: self._finish_exactly(ascent, gap)]
        found = ascent.average.copy(), ascent.best_gain.copy(), ascent.relaxation.bought.copy()
        return [lambda: self._raise_bound(ascent), lambda: self._improve_plan(*found)]

    def _has_stalled(self, cycles: int, gap: float) -> bool:
        excess = self._excess.setdefault(cycles, self.cost * (1 - gap) - self.bound)
        is_slow = cycles >= 2 and excess > 0.6 * self._excess[cycles - 1]
        is_due = self._exact_tried_at < cycles and not self._exact_is_over
        return is_due and excess > 0 and (is_slow or cycles >= 4)

    def _descended(self, bought: Ints) -> Plan:
        plan = start_plan(self.problem, bought)
        first, turns = 0, max(1, _ROW_TURNS_AT_ONCE // max(len(self.problem.rows.client), 1))
        while plan.assignment.is_stale.any() and not self._should_stop():
            allow_searches(plan.assignment.space, _SEARCHES_AT_ONCE)
            first = descend(self.problem, plan, first, turns)
        return plan

    def _offer_plan(self, bought: Ints) -> None:
        plan = self._descended(bought)
        if plan.total[0] < self.plan.total[0]:
            self.plan = plan

    def _start_ascent(self) -> None:
        self._ascent = Ascent(self.problem, self.plan)
        self._raise_bound(self._ascent)

    def _raise_bound(self, ascent: Ascent) -> None:
        for _ in range(_ITERATIONS):
            if self._should_stop():
                return
            ascent.advance()

    def _improve_plan(self, average: Floats, gain: Floats, guide: Ints) -> None:
        if self._rounds <= 5 or self._rounds % 4 == 0:
            rounded = empty_schedules(self.problem.supply)
            leaning = gain * (1 + self._random.uniform(0.1, 1.0) * (2 * average - 1))
            schedule_all(self.problem.supply, leaning, rounded, np.empty(rounded.shape, dtype=np.int8))
            self._offer_plan(rounded)
        else:
            self.plan = self._descended(self.plan.bought)  # Sheds the rounding errors of many kicks.
        # Kick where the plan and the relaxation disagree.
        doubt = np.cumsum(np.abs(average - self.plan.assignment.leased) + 1e-3)
        for _ in range(_KICKS // 4 if self._rounds <= 5 else _KICKS // 2):
            if self._should_stop():
                return
            cells = np.searchsorted(doubt, self._random.random(2) * doubt[-1])
            kicks = draw_kicks(self._random, GUIDED, *np.divmod(cells, self.problem.supply.days))
            allow_searches(self.plan.assignment.space, _SEARCHES_AT_ONCE)
            try_kicks(self.problem, self.plan, kicks, guide)

    def _finish_exactly(self, ascent: Ascent, gap: float) -> None:
        self._exact_tried_at, cost = ascent.cycles, self.cost
        value = ascent.relaxation.first_service_values(ascent.best_value)
        fixing = Fixing(ascent.best_gain, value, cost - ascent.bound + 1e-9 * cost)
        most = MOST_COLUMNS if ascent.cycles >= 4 else _QUICK_COLUMNS
        try:
            formulation = formulate(self.problem, fixing, most)
        except TooLargeError:
            if most == MOST_COLUMNS:
                self.note = (
                    f"The exact finish was left out: even after fixing by reduced costs it needs more than "
                    f"{most:,} variables. Shorten the period or split the region to close the gap further."
                )
            return
        self._exact_is_over, self.note = True, None
        for advance in solve_exactly(formulation, self.plan.bought, cost, 0.999 * gap, self._should_stop):
            if advance.bought is not None:
                self._offer_plan(advance.bought)
            self.is_solved = advance.is_last
            self._exact_bound = max(self._exact_bound, advance.bound)
            if advance.failure and not self._should_stop():
                self.note = (
                    f"The exact finish failed, so the bound is the relaxation's. HiGHS: {advance.failure}."
                )

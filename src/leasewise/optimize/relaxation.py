"""The Lagrangian lower bound.

Put a value on serving each request, and drop the rule that it must be served. What is left falls apart
into one shortest path per offer, which gains what each value exceeds the trip by. For any values,

    bound = sum of the values + sum over offers of (prices + fees - gains)

is at most the cost of every plan.
"""

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import in_place_kernel
from leasewise.optimize.bundles import add_bundle_gains, make_bundles, step_shares
from leasewise.optimize.problem import Problem, Supply
from leasewise.optimize.schedule import Paths, best_schedule, empty_schedules, mark_leased, path_space
from leasewise.optimize.strips import add_gains, find_shortfall, make_strips

_ROUNDING = 1e-13  # Of the values' sum: taken off the bound, so that rounding cannot lift it too high.


class Relaxation:
    """Values are per unit of demand, in a vector of cells. `evaluate` fills `gain`, `bought` and `leased`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        wanted = problem.rows.services >= 0
        is_single = wanted.sum(axis=1) == 1
        self._strips, single_cells = make_strips(problem, np.flatnonzero(is_single))
        self._bundles = make_bundles(problem, np.flatnonzero(~is_single))
        self._split = len(self._strips.weight)
        self.size = self._split + len(self._bundles.share)
        self._cell = np.full(wanted.shape, -1)
        self._cell[is_single, 0] = single_cells
        self._cell[wanted & ~is_single[:, None]] = np.arange(self._split, self.size)
        self._depth = np.zeros(len(self._strips.client), dtype=np.int64)
        self.bought = empty_schedules(problem.supply)
        self.gain = np.zeros(self.bought.shape)
        self.leased = np.zeros(self.bought.shape, dtype=np.int8)
        nearest = problem.geography.cost[problem.rows.client, 0]
        # Up to its rim, a value gains nothing at the sites that a list leaves out, so the bound holds without them.
        self.ceiling = self.cells(np.minimum(problem.rows.ceiling, self._rims()))
        self.floor = np.minimum(self.cells(np.where(is_single, nearest, 0.0)[:, None]), self.ceiling)

    def _rims(self) -> Floats:
        return self.problem.geography.rim[self.problem.rows.client, None]

    def within_rims(self, value: Floats) -> Floats:
        return value if self.problem.geography.is_whole else np.minimum(value, self.cells(self._rims()))

    def cells(self, by_row: Floats) -> Floats:
        """From an entry for each row, or for each of its services, to a vector of cells."""
        values = np.zeros(self.size + 1)  # Padding lands in the last entry.
        values[self._cell] = by_row
        return values[:-1]

    def first_service_values(self, value: Floats) -> Floats:
        return value[self._cell[:, 0]]

    def evaluate(self, value: Floats) -> float:
        self.gain.fill(0.0)
        total = add_gains(self._strips, self.problem.geography, value, self.gain, self._depth)
        if self.size > self._split:
            total += add_bundle_gains(self.problem, self._bundles, value[self._split :], self.gain)
        return total * (1 - _ROUNDING) + schedule_all(
            self.problem.supply, self.gain, self.bought, self.leased
        )

    def shortfall(self, value: Floats, rate: float, short: Floats) -> None:
        """Fill in the subgradient at the values last evaluated, and move the shares of trips by `rate`."""
        find_shortfall(self._strips, self.problem.geography, value, self.leased, self._depth, short)
        if self.size > self._split:
            step_shares(
                self.problem, self._bundles, value[self._split :], self.leased, rate, short[self._split :]
            )


def schedule_all(supply: Supply, gain: Floats, bought: Ints, leased: Ints) -> float:
    return _schedule_all(supply, gain, bought, leased, path_space(supply), np.empty(supply.days))


@in_place_kernel
def _schedule_all(
    supply: Supply, gain: Floats, bought: Ints, leased: Ints, paths: Paths, spent: Floats
) -> float:
    total = 0.0
    for offer in range(len(gain)):
        total += best_schedule(supply, offer, gain[offer], paths, bought[offer])
        mark_leased(supply, offer, bought[offer], leased[offer], spent)
    return total

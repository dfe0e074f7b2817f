"""Plans over a rolling horizon with the optimiser's kernels, and commits only what starts today."""

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import kernel
from leasewise.model.demand import Demand, joined
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.offers import NEVER
from leasewise.model.orders import Order, Reason
from leasewise.optimize.assignment import is_bundle, refresh_gains
from leasewise.optimize.covers import allow_searches
from leasewise.optimize.descent import Plan, descend, first_schedules, leases_for_unserved, start_plan
from leasewise.optimize.kicks import UNGUIDED, draw_kicks, try_kicks
from leasewise.optimize.problem import Part, Parts, Problem, Rows, own_lease
from leasewise.optimize.schedule import NO_LEASE, lease_arc
from leasewise.policies.base import State
from leasewise.policies.forecasting.base import Expected

_SHORTEST_HORIZON, _LONGEST_HORIZON = 28, 400
_SWEEPS = 20
_NEIGHBOURS_SHARE = 0.2
_KICK_WORK = 500_000  # Shared among the kicks of one plan, in rows and offer-days: small plans get more.
_FEWEST_KICKS, _MOST_KICKS = 4, 24
_MOST_SEARCHES = 500_000  # For the covers of rows with several services, in one plan: about a second's work.


class Planner:
    def __init__(self, market: Market, lookahead: float, reason: str) -> None:
        self._market, self._reason = market, reason
        self._parts = Parts(market)
        longest = int(market.terms.days.max())
        self._days = int(np.clip(lookahead * longest, _SHORTEST_HORIZON, _LONGEST_HORIZON))
        self._intended = np.full((len(market.offers), 0), NO_LEASE, dtype=np.int32)  # From tomorrow on.

    def meet(self, market: Market) -> None:
        self._market = market
        self._parts.meet(market)

    def days_ahead(self, day: int) -> int:
        """How many days after today to plan for. A stated end is taken in as soon as it is near."""
        left = None if self._market.horizon is None else self._market.horizon - day
        return (left if left is not None and left <= 1.5 * self._days else self._days) - 1

    def plan(self, day: int, demand: Demand, expected: Expected, holdings: Holdings) -> list[Order]:
        days = self.days_ahead(day) + 1
        rows = joined([demand, expected.demand])
        batch = np.concatenate([demand.amount, expected.batch])
        intended = np.full((len(self._market.offers) + 1, days), NO_LEASE, dtype=np.int32)
        intended[:-1, : self._intended.shape[1]] = self._intended[:, :days]
        random = np.random.default_rng(day)
        orders = []
        for part in self._parts.of(rows.services):
            supply = part.supply(holdings, day, days, last_stop=(self._market.horizon or NEVER) - day)
            problem = Problem(supply, part.geography, _rows(part, rows, batch, day, days))
            if expected.survival is not None:
                problem = _discounted(problem, np.append(1.0, expected.survival[part.services].mean(axis=0)))
            bought = intended[part.offers] if self._intended.size else first_schedules(problem)
            bought[np.arange(days) < supply.free_from[:, None]] = NO_LEASE
            plan = _improved(problem, bought, random)
            intended[part.offers] = plan.bought
            starts = np.flatnonzero(plan.bought[:, 0] != NO_LEASE).tolist()
            chosen = {offer: lease for _, offer, lease in leases_for_unserved(problem, plan, 1)}
            chosen |= {offer: int(plan.bought[offer, 0]) for offer in starts}
            for offer, lease in chosen.items():
                reason = Reason(
                    self._reason, *(round(x, 2) for x in _expected_use(problem, plan, offer, lease))
                )
                orders.append(Order(day, int(part.offers[offer]), lease, reason))
        self._intended = intended[:-1, 1:]
        return orders

    def forget(self) -> None:
        """Start the next plan from nothing."""
        self._intended = self._intended[:, :0]

    def save(self) -> State:
        return {"intended": self._intended}

    def restore(self, state: State) -> None:
        self._intended = state["intended"]


def _rows(part: Part, demand: Demand, batch: Floats, day: int, days: int) -> Rows:
    """Demand with nothing planned for it pays for a short lease on the day, but only if it comes."""
    mine, rows = part.rows_without_ceilings(demand, day, days)
    terms, on_offer = part.terms, part.terms.menu_size > 0
    batch = batch[mine]
    if on_offer.any():
        chance = rows.weight / batch
        # Such a lease does more than serve its row. It restarts a fee clock that is half run on average, it
        # serves the neighbours, and if it lasts it may serve the client again. Sure demand is planned for.
        fee_share = np.minimum(
            terms.fee[on_offer, 0] / np.maximum(terms.price[on_offer, 0], 1e-200), 1
        ).mean()
        own_share = 1 - (1 - chance) * (fee_share / 2 + _NEIGHBOURS_SHARE)
        uses = 1 + (terms.days[on_offer, 0].min() - 1) * chance * (1 - chance)
        batch = batch * uses / own_share
    return rows._replace(ceiling=own_lease(part.geography, rows.client, rows.services, batch)[0])


def _discounted(problem: Problem, survival: Floats) -> Problem:
    """If demand collapses, later trips are not made and later leases not bought. Today's stay paid for.

    This is what makes a short lease worth its higher daily price, even at a site that is busy now.
    """
    supply, geography, rows = problem
    weight = rows.weight * np.repeat(survival, np.diff(rows.first_of_day))
    return Problem(supply._replace(discount=survival), geography, rows._replace(weight=weight))


def _improved(problem: Problem, bought: Ints, random: np.random.Generator) -> Plan:
    """Descend from yesterday's plan. Then question what it buys today, and what it leaves idle."""
    plan = start_plan(problem, bought)
    allow_searches(plan.assignment.space, _MOST_SEARCHES)
    descend(problem, plan, 0, _SWEEPS * len(bought))
    free = np.flatnonzero((problem.supply.free_from == 0) & (problem.supply.terms.menu_size > 0))
    if len(free) == 0:
        return plan
    kicks = min(max(_KICK_WORK // (len(problem.rows.client) + bought.size), _FEWEST_KICKS), _MOST_KICKS)
    starting = np.flatnonzero(plan.bought[:, 0] != NO_LEASE)
    offer = np.append(
        random.permutation(np.tile(starting, 3))[:kicks], random.permutation(free)[: kicks // 2]
    )
    try_kicks(problem, plan, draw_kicks(random, UNGUIDED, offer, np.zeros_like(offer)), plan.bought)
    return plan


@kernel
def _expected_use(problem: Problem, plan: Plan, offer: int, lease: int) -> tuple[float, float, float]:
    """The demand that a lease starting today is to serve, and the travel and fees that it is to save."""
    supply, geography, rows = problem.supply, problem.geography, problem.rows
    state = plan.assignment
    service, facility = divmod(offer, len(geography.cost_from))
    refresh_gains(problem, state, offer)
    stop = lease_arc(supply, offer, lease, 0)[0]
    demand = travel = fees = 0.0
    for day in range(stop):
        travel += state.gain[offer, day]
        for row in range(rows.first_of_day[day], rows.first_of_day[day + 1]):
            if not is_bundle(problem, row):
                demand += rows.weight[row] * (state.served_by[row] == offer)
                continue
            for column, wanted in enumerate(rows.services[row]):
                demand += rows.weight[row] * (wanted == service and state.visits[row, column] == facility)
    due, paid = supply.fee_due[offer], supply.fees_paid[offer]
    while due < stop:
        fees += supply.terms.fee[offer, min(paid, supply.terms.fee_steps[offer] - 1)]
        due, paid = due + supply.terms.after_days[offer], paid + 1
    return demand, travel, fees

"""Plans one service whose offers can fill up, against sampled futures, and orders only what is due today.

Each future day has a few *slots*: ways that it might turn out. In each, clients take the cheapest flow within
the planned capacities, so sites cover for one another and spare room is pooled. The plan minimises prices, fees
and the slots' mean cost.

A fixed plan would ignore that more can be ordered once a surge shows itself. So a client who finds no room on a
day that a later order could still reach pays for that order, in place of the price of unmet demand. That is what
makes waiting worth something, and a long lease worth only what it saves against short ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.orders import Order, Reason
from leasewise.optimize.capacity.kicks import Kicker
from leasewise.optimize.capacity.plan import Plan, no_potentials
from leasewise.optimize.capacity.problem import (
    SizedProblem,
    cover_shortages,
    days_short,
    shortage_price,
    stock_of,
)
from leasewise.optimize.capacity.slots import Slots
from leasewise.optimize.capacity.stock import Stock, no_purchases
from leasewise.optimize.problem import Part
from leasewise.policies.base import State
from leasewise.policies.forecasting.base import Samples


@dataclass(frozen=True)
class Tuning:
    paths: int = 16  # All are used on the days on which a lease ordered today would start.
    # Later days take turns with the paths, since a lease averages over its days: (up to this lead, so many).
    paths_by_lead: tuple[tuple[int, int], ...] = ((21, 4), (120, 2))
    # A later order costs this much more than its daily rate, when it has to look as far ahead as we do now.
    blindness: float = 1.0
    rounding: float = 0.3  # The share of a lease that a later order wastes, because leases come whole.
    first_sweeps: int = (
        12  # Over all offers, without a plan from yesterday. With one, there is a single sweep,
    )
    near_days: int = 3  # and then more for this many days past the quickest lead time,
    near_sweeps: int = 3
    kicks: int = 3  # where some of today's orders are also questioned.


TUNING = Tuning()


class _Futures(NamedTuple):
    """Rows of demand by slot. Day 0 is today."""

    first_slot: Ints
    slot: Ints
    day: Ints
    client: Ints
    demand: Floats
    chance: Floats  # That the client has any demand on a day.


class SizedPlanner:
    def __init__(self, reason: str) -> None:
        self._reason = reason
        self._intended = np.zeros((0, 0, 0), dtype=np.int64)  # By offer, lease and day, from tomorrow on.
        self._potentials = np.zeros((0, 0))  # By pool of any offer, and morning.

    def plan(
        self, part: Part, day: int, demand: Demand, samples: Samples, holdings: Holdings, last_stop: int
    ) -> list[Order]:
        problem = _problem(part, day, demand, samples, holdings, last_stop)
        stock = problem.stock
        is_first = not self._intended.size
        plan = Plan(stock, problem.slots, self._yesterdays(stock), self._last_potentials(stock))
        plan.descend(TUNING.first_sweeps if is_first else 1)
        _question_todays_orders(plan, np.random.default_rng(day))
        if problem.must_serve and 0 in days_short(plan.solutions):
            cover_shortages(problem, bought := plan.bought.copy(), np.zeros(1, dtype=np.int64))
            for offer in np.flatnonzero((bought != plan.bought).any(axis=(1, 2))).tolist():
                plan.adopt(offer, bought[offer])
        self._intended, self._potentials = plan.bought[:, :, 1:].copy(), np.vstack(plan.potentials)[:, 1:]
        return [
            order
            for purchase in _due_today(plan)
            for order in part.orders(day, [purchase], Reason(self._reason, *_expected_use(plan, *purchase)))
        ]

    def _yesterdays(self, stock: Stock) -> Ints:
        """Without what was due yesterday, which is now held unless the advice was not taken."""
        bought, days = no_purchases(stock), min(stock.days, self._intended.shape[2])
        if days:
            bought[:, :, :days] = self._intended[:, :, :days]
        return bought * (stock.price < np.inf)

    def _last_potentials(self, stock: Stock) -> list[Floats]:
        if len(self._potentials) != stock.pools.sum():
            return no_potentials(stock)
        mornings = np.minimum(np.arange(stock.days + 1), self._potentials.shape[1] - 1)
        return np.split(np.ascontiguousarray(self._potentials[:, mornings]), np.cumsum(stock.pools)[:-1])

    def save(self) -> State:
        return {"intended": self._intended, "potentials": self._potentials}

    def restore(self, state: State) -> None:
        self._intended, self._potentials = state["intended"], state["potentials"]


def _problem(
    part: Part, day: int, demand: Demand, samples: Samples, holdings: Holdings, last_stop: int
) -> SizedProblem:
    futures = _futures(part, demand, samples)
    slots_of_day = np.diff(futures.first_slot)
    totals = np.bincount(futures.slot, futures.demand, futures.first_slot[-1]).astype(np.float64)
    most = np.maximum.reduceat(totals, futures.first_slot[:-1])
    stock = stock_of(part, holdings, day, len(slots_of_day), last_stop, most)
    today = futures.day == 0
    price = np.full(
        len(today), shortage_price(stock, part.geography.cost, futures.client, futures.demand[today])
    )
    if len(samples.amount) > 1:  # With a single path, nothing will be learnt by waiting.
        price = np.minimum(price, _later_order(part, stock, futures))
    first_row = np.searchsorted(futures.slot, np.arange(futures.first_slot[-1] + 1))
    weight = np.repeat(1 / slots_of_day, slots_of_day)
    nearby, trip, cost_from = part.geography[:3]
    slots = Slots(
        nearby, trip, cost_from, futures.first_slot, weight, first_row, futures.client, futures.demand, price
    )
    return SizedProblem(stock, slots, part.geography)


def _futures(part: Part, demand: Demand, samples: Samples) -> _Futures:
    streams = np.flatnonzero(samples.services[:, 0] == part.services[0])
    amount = samples.amount[:, :, streams]
    paths, days = amount.shape[:2]
    lead = np.arange(1, days + 1)
    count = np.select(
        [lead <= last for last, _ in TUNING.paths_by_lead], [n for _, n in TUNING.paths_by_lead], 1
    )
    count = np.minimum(np.where(np.isin(lead, part.terms.lead), paths, count), paths)
    ahead = np.repeat(np.arange(days), count)
    by_slot = amount[np.arange(len(ahead)) % paths, ahead]
    slot, stream = np.nonzero(by_slot)
    today = demand.take(np.flatnonzero(demand.services[:, 0] == part.services[0]))
    zeros = np.zeros(today.size, dtype=np.int64)
    return _Futures(
        np.append(0, 1 + np.cumsum(np.append(0, count))),
        np.append(zeros, slot + 1),
        np.append(zeros, ahead[slot] + 1),
        np.append(today.client, samples.client[streams[stream]]).astype(np.int32),
        np.append(today.amount, by_slot[slot, stream]),
        np.append(np.ones(today.size), ((by_slot > 0).sum(axis=0) / max(len(by_slot), 1))[stream]),
    )


def _later_order(part: Part, stock: Stock, futures: _Futures) -> Floats:
    """By row, what a client costs if left to a lease ordered after today, at the nearest open offer.

    For a lease with a lead time, or one of several days, that order is itself a guess: it looks
    lead + (days - 1) / 2 ahead, and errors grow with the square root of how far one looks. For a day t ahead,

        cost = trip + price / (the days that the client will use it) / (the clients that it will serve)
                      * (1 + blindness * sqrt((lead + (days - 1) / 2) / t)).
    """
    geography, terms, client, day = part.geography, stock.supply.terms, futures.client, futures.day
    can_order = (stock.limit > 0) & (terms.menu_size > 0)[:, None]
    rank, waiting = np.zeros(len(day), dtype=np.int64), np.arange(len(day))
    while len(waiting):
        is_in_reach = geography.cost[client[waiting], rank[waiting]] < np.inf
        waiting = waiting[
            is_in_reach & ~can_order[geography.facility[client[waiting], rank[waiting]], day[waiting]]
        ]
        rank[waiting] += 1
    offer, least = geography.facility[client, rank], np.full(len(day), np.inf)
    for price, length, lead, size in zip(
        *(array.T[:, offer] for array in (terms.price, terms.days, terms.lead, terms.capacity)), strict=True
    ):
        length = np.minimum(length, stock.supply.last_stop - np.minimum(lead, day))
        for_each = np.maximum(1 / futures.demand, 1 / size + TUNING.rounding / futures.demand)
        guessing = 1 + TUNING.blindness * np.sqrt((lead + (length - 1) / 2) / np.maximum(day, 1))
        cost = price / (1 + (length - 1) * futures.chance) * for_each * guessing
        least = np.minimum(least, np.where(day > lead, cost, np.inf))
    return geography.cost[client, rank] + least


def _due_today(plan: Plan) -> list[tuple[int, int, int, int]]:
    """The start, offer, lease and quantity of all that has to be ordered today."""
    lead = plan.stock.supply.terms.lead
    offer, lease = np.nonzero(lead < plan.stock.days)
    due = np.column_stack([lead[offer, lease], offer, lease, plan.bought[offer, lease, lead[offer, lease]]])
    return list(map(tuple, due[due[:, 3] > 0].tolist()))


def _question_todays_orders(plan: Plan, random: np.random.Generator) -> None:
    terms = plan.stock.supply.terms
    quickest = int(terms.lead.min(initial=plan.stock.days, where=terms.price < np.inf))
    near = range(min(quickest + TUNING.near_days, plan.stock.days))
    for _ in range(TUNING.near_sweeps):
        if not sum(plan.reschedule(offer, near) for offer in range(len(plan.bought))):
            break
    if len(plan.bought) > 1 and (due := _due_today(plan)):
        kicker = Kicker(plan, random)
        for position in random.integers(len(due), size=TUNING.kicks).tolist():
            kicker.kick(due[position][1], due[position][0])


def _expected_use(
    plan: Plan, start: int, offer: int, lease: int, quantity: int
) -> tuple[float, float, float]:
    """The demand that these leases are to serve, what they save in serving it, and the fees that they save."""

    def figures() -> Floats:
        served = plan.solutions.load[:-1, offer] @ plan.slots.weight
        return np.array([-served, plan.day_cost.sum(), plan.own_cost[offer]])

    plan.keep_changes()
    before, without = figures(), plan.bought[offer].copy()
    without[lease, start] = 0
    plan.adopt(offer, without)
    served, travel, own = (figures() - before).tolist()
    plan.undo_changes()
    fees = own + quantity * float(plan.stock.price[offer, lease, start])
    return round(served, 2) + 0.0, round(travel, 2) + 0.0, round(fees, 2) + 0.0

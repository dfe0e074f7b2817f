"""Improves a plan by rescheduling one offer at a time against the others."""

from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import kernel, subroutine
from leasewise.optimize.assignment import Assignment, assign_day, refresh_gains, toggle
from leasewise.optimize.covers import cover_search, is_spent
from leasewise.optimize.problem import Problem, Rows, own_lease, row_days
from leasewise.optimize.schedule import Paths, best_schedule, empty_schedules, mark_leased, path_space

_QUICK_FROM_NOTHING = 20_000_000  # Rows times facilities.
_CRAMPED = 0.02  # Of the rows.


class Plan(NamedTuple):
    """A plan under improvement, with the working space for that."""

    bought: Ints  # By offer and day: the lease that starts, or NO_LEASE.
    own_cost: Floats  # By offer: prices and fees.
    total: Floats  # One entry, so that kernels can change it.
    assignment: Assignment
    paths: Paths
    trial: Ints  # One offer's candidate schedule,
    trial_leased: Ints  # and the days that it covers.
    undo: Ints  # Earlier schedules of the offers in `is_changed`.
    is_changed: Ints


def first_schedules(problem: Problem) -> Ints:
    """Somewhere to descend from. With nothing leased every row scans every facility, which is slow if both
    are many; so a large problem starts with every third offer leased throughout."""
    supply = problem.supply
    bought = empty_schedules(supply)
    if len(problem.rows.client) * problem.geography.sites > _QUICK_FROM_NOTHING:
        for offer in np.flatnonzero(supply.terms.menu_size)[::3]:
            longest = supply.terms.menu_size[offer] - 1
            first = max(supply.free_from[offer], supply.terms.lead[offer, longest])
            bought[offer, first :: supply.terms.days[offer, longest]] = longest
    return bought


def start_plan(problem: Problem, bought: Ints) -> Plan:
    """Takes `bought` over, and changes it in place from then on."""
    (offers, days), rows = bought.shape, len(problem.rows.client)
    assignment = Assignment(
        leased=np.empty(bought.shape, dtype=np.int8),
        gain=np.zeros(bought.shape),
        is_stale=np.ones(offers, dtype=np.int8),
        served_by=np.full(rows, -1),
        cost=np.empty(rows),
        radius=np.empty(rows),
        visits=np.empty(problem.rows.services.shape, dtype=np.int32),
        bundle_gain=np.zeros(bought.shape),
        is_outdated=np.zeros(bought.shape, dtype=np.int8),
        space=cover_search(problem.rows.services.shape[1]),
        row_at=_row_at(problem),
    )
    trial = np.empty(days, dtype=bought.dtype), np.empty(days, dtype=np.int8)
    undo = np.empty_like(bought), np.zeros(offers, dtype=np.int8)
    plan = Plan(bought, np.empty(offers), np.zeros(1), assignment, path_space(problem.supply), *trial, *undo)
    _fill(problem, plan)
    return plan


def _row_at(problem: Problem) -> Ints:
    geography, rows = problem.geography, problem.rows
    row_at = np.zeros((problem.supply.days, 0 if geography.is_whole else len(geography.cost)), dtype=np.int32)
    if not geography.is_whole:
        row_at[row_days(problem), rows.client] = np.arange(1, len(rows.client) + 1, dtype=np.int32)
    return row_at


def is_cramped(problem: Problem, plan: Plan) -> bool:
    """Whether lists are too short for this plan, because many rows would look past the rim if one site closed."""
    if problem.geography.is_whole:
        return False
    beyond = np.count_nonzero(plan.assignment.radius > problem.geography.rim[problem.rows.client])
    return bool(beyond > _CRAMPED * len(problem.rows.client))


def leases_for_unserved(problem: Problem, plan: Plan, days: int) -> list[tuple[int, int, int]]:
    """(day, offer, lease) for the rows of the first `days` that still pay a ceiling.

    Unless it is better left unmet, a descent leaves such a row only if it was cut short, or if the
    row's cost is lost in rounding.
    """
    rows, served_by = problem.rows, plan.assignment.served_by
    short = np.flatnonzero(served_by[: rows.first_of_day[days]] < 0)
    if len(short) == 0:
        return []
    first_of_day = np.searchsorted(short, rows.first_of_day)
    lacking = Rows(
        first_of_day, rows.client[short], rows.services[short], rows.weight[short], rows.ceiling[short]
    )
    offers = own_lease(problem.supply, problem.geography, lacking, lacking.weight)[1]
    row, column = np.nonzero((-served_by[short, None] >> np.arange(offers.shape[1]) & 1) & (offers >= 0))
    day = np.searchsorted(rows.first_of_day, short[row], side="right") - 1
    day, offer = np.divmod(np.unique(day * len(plan.bought) + offers[row, column]), len(plan.bought))
    terms = problem.supply.terms
    lease = np.where(terms.lead[offer] <= day[:, None], terms.price[offer], np.inf).argmin(axis=1)
    return list(zip(day.tolist(), offer.tolist(), lease.tolist(), strict=True))


@kernel
def _fill(problem: Problem, plan: Plan) -> None:
    for offer in range(len(plan.bought)):
        plan.own_cost[offer] = mark_leased(
            problem.supply, offer, plan.bought[offer], plan.assignment.leased[offer]
        )
        plan.total[0] += plan.own_cost[offer]
    for day in range(problem.supply.days):
        plan.total[0] += assign_day(problem, plan.assignment, day)


@subroutine
def adopt(problem: Problem, plan: Plan, offer: int, schedule: Ints) -> None:
    """Give an offer another schedule, and remember the first that it had since `keep_changes`."""
    bought = plan.bought[offer]
    if not plan.is_changed[offer]:
        plan.is_changed[offer] = 1
        for day in range(len(bought)):
            plan.undo[offer, day] = bought[day]
    cost = mark_leased(problem.supply, offer, schedule, plan.trial_leased)
    change = cost - plan.own_cost[offer]
    plan.own_cost[offer] = cost
    leased = plan.assignment.leased[offer]
    for day in range(len(bought)):
        bought[day] = schedule[day]
        if leased[day] != plan.trial_leased[day]:
            change += toggle(problem, plan.assignment, offer, day)
    plan.total[0] += change


@subroutine
def reschedule(problem: Problem, plan: Plan, offer: int) -> bool:
    """Give an offer its best schedule against the others. Returns whether that was an improvement."""
    refresh_gains(problem, plan.assignment, offer)
    gain, leased = plan.assignment.gain[offer], plan.assignment.leased[offer]
    best = best_schedule(problem.supply, offer, gain, plan.paths, plan.trial)
    earned = 0.0
    for day in range(len(gain)):
        earned += gain[day] * leased[day]
    # Gains are kept by adding and taking away, so they carry rounding errors of the total's size.
    noise = 1e-12 * (abs(plan.total[0]) + abs(plan.paths.gained[-1]) + plan.own_cost[offer])
    improves = best < plan.own_cost[offer] - earned - max(noise, 1e-100)
    if improves:
        adopt(problem, plan, offer, plan.trial)
    plan.assignment.is_stale[offer] = 0
    return improves


@kernel
def descend(problem: Problem, plan: Plan, first: int, turns: int) -> int:
    """Reschedule offers in turn, from `first` on, until none can improve or the turns or searches are spent.

    Returns the offer whose turn is next.
    """
    offers, settled = len(plan.bought), 0
    for turn in range(turns):
        offer = (first + turn) % offers
        settled = 0 if plan.assignment.is_stale[offer] and reschedule(problem, plan, offer) else settled + 1
        if settled == offers or is_spent(plan.assignment.space):
            return (offer + 1) % offers
    return (first + turns) % offers


@subroutine
def keep_changes(plan: Plan) -> None:
    for offer in range(len(plan.bought)):
        plan.is_changed[offer] = 0


@subroutine
def undo_changes(problem: Problem, plan: Plan) -> None:
    """Go back to the plan at `keep_changes`, which must have been one that no descent improves."""
    for offer in range(len(plan.bought)):
        if plan.is_changed[offer]:
            adopt(problem, plan, offer, plan.undo[offer])
    for offer in range(len(plan.bought)):
        plan.assignment.is_stale[offer] = 0
    keep_changes(plan)

"""Keeps, for a changing plan, what every offer is worth on every day.

`gain[offer, day]` is what the day's travel would cost without the offer, less what it would cost with it,
all other offers staying as they are. That is exactly the input of `best_schedule`.
"""

from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import subroutine
from leasewise.model.trips import CoverSpace, add_option, cheapest_cover
from leasewise.optimize.problem import Problem


class Assignment(NamedTuple):
    leased: Ints  # By offer and day.
    gain: Floats
    is_stale: Ints  # By offer: its gains have changed since it was last scheduled.
    # By row: minus the mask of its services that pay their ceiling; else its offer, or 0 if it has several.
    served_by: Ints
    cost: Floats  # By row, for a unit.
    radius: Floats  # By row: no facility that costs more than this matters to it.
    space: CoverSpace


@subroutine
def is_bundle(problem: Problem, row: int) -> bool:
    return problem.rows.services.shape[1] > 1 and problem.rows.services[row, 1] >= 0


@subroutine
def assign_day(problem: Problem, state: Assignment, day: int) -> float:
    """Add a day's rows to gains that do not have them yet. Returns their travel cost."""
    rows = problem.rows
    total = 0.0
    for row in range(rows.first_of_day[day], rows.first_of_day[day + 1]):
        if is_bundle(problem, row):
            _credit_bundle(problem, state, row, day, rows.weight[row])
        else:
            _find_two_nearest(problem, state, row, day)
            _credit(problem, state, row, day, rows.weight[row])
        total += rows.weight[row] * state.cost[row]
    return total


@subroutine
def toggle(problem: Problem, state: Assignment, offer: int, day: int) -> float:
    """Lease an idle offer on one day, or idle a leased one. Returns the change in travel cost."""
    rows = problem.rows
    service, facility = divmod(offer, len(problem.geography.cost_from))
    costs = problem.geography.cost_from[facility]
    opens = state.leased[offer, day] == 0
    change = -state.gain[offer, day] if opens else state.gain[offer, day]
    state.leased[offer, day] = opens
    for row in range(rows.first_of_day[day], rows.first_of_day[day + 1]):
        cost = costs[np.uintp(rows.client[np.uintp(row)])]
        if cost > state.radius[np.uintp(row)]:
            continue
        weight = rows.weight[row]
        if is_bundle(problem, row):
            state.leased[offer, day] = not opens
            _credit_bundle(problem, state, row, day, -weight)
            state.leased[offer, day] = opens
            _credit_bundle(problem, state, row, day, weight)
        elif rows.services[row, 0] != service:
            continue
        elif (cost <= state.cost[row] and opens) or state.served_by[row] == offer:
            _credit(problem, state, row, day, -weight)
            _find_two_nearest(problem, state, row, day)
            _credit(problem, state, row, day, weight)
        elif state.served_by[row] >= 0:
            # Only the runner-up changes, which matters to the row's own offer alone.
            nearest, before = state.served_by[row], state.radius[row]
            if opens:
                state.radius[row] = cost
            else:
                _find_two_nearest(problem, state, row, day)
            state.gain[nearest, day] += weight * (state.radius[row] - before)
            state.is_stale[nearest] = 1
    return change


@subroutine
def _find_two_nearest(problem: Problem, state: Assignment, row: int, day: int) -> None:
    geography, client = problem.geography, problem.rows.client[row]
    costs, facilities = geography.cost[client], geography.facility[client]
    first_offer = problem.rows.services[row, 0] * len(geography.cost_from)
    ceiling = problem.rows.ceiling[row, 0]
    served_by, cost, radius = -1, ceiling, ceiling
    for rank in range(len(costs)):
        if costs[rank] >= ceiling:
            break
        if state.leased[np.uintp(first_offer + facilities[rank]), np.uintp(day)]:
            if served_by >= 0:
                radius = costs[rank]
                break
            served_by, cost = first_offer + facilities[rank], costs[rank]
    state.served_by[row], state.cost[row], state.radius[row] = served_by, cost, radius


@subroutine
def _credit(problem: Problem, state: Assignment, row: int, day: int, weight: float) -> None:
    geography, client = problem.geography, problem.rows.client[row]
    costs, facilities = geography.cost[client], geography.facility[client]
    first_offer = problem.rows.services[row, 0] * len(geography.cost_from)
    cost = state.cost[row]
    for rank in range(len(costs)):
        if costs[rank] >= cost:
            break
        offer = np.uintp(first_offer + facilities[rank])
        state.gain[offer, np.uintp(day)] += weight * (cost - costs[rank])
        state.is_stale[offer] = 1
    if state.served_by[row] >= 0:
        state.gain[state.served_by[row], day] += weight * (state.radius[row] - cost)
        state.is_stale[state.served_by[row]] = 1


@subroutine
def _leased_services(
    problem: Problem, state: Assignment, row: int, day: int, facility: int, without: int
) -> int:
    mask = 0
    for column, service in enumerate(problem.rows.services[row]):
        offer = service * len(problem.geography.cost_from) + facility
        if service >= 0 and offer != without and state.leased[offer, day]:
            mask |= 1 << column
    return mask


@subroutine
def _cover(problem: Problem, state: Assignment, row: int, day: int, without: int) -> tuple[float, int]:
    """The row's cheapest cover if the offer `without` were idle, and the mask of all its services."""
    geography, client = problem.geography, problem.rows.client[row]
    options, everything, enough = 0, 0, 0.0
    for column, service in enumerate(problem.rows.services[row]):
        if service >= 0:
            options = add_option(state.space, options, 1 << column, problem.rows.ceiling[row, column], -1)
            everything |= 1 << column
            enough += problem.rows.ceiling[row, column]
    rank, seen, spent = 0, 0, 0.0
    while geography.cost[client, rank] < enough:
        cost, facility = geography.cost[client, rank], geography.facility[client, rank]
        mask = _leased_services(problem, state, row, day, facility, without)
        options = add_option(state.space, options, mask, cost, facility)
        if mask & ~seen:
            seen, spent = seen | mask, spent + cost
        if seen == everything:
            enough = min(enough, cost if mask == everything else spent)
        rank += 1
    return cheapest_cover(state.space, options, everything), everything


@subroutine
def _credit_bundle(problem: Problem, state: Assignment, row: int, day: int, weight: float) -> None:
    geography, client, space = problem.geography, problem.rows.client[row], state.space
    facilities, services = len(geography.cost_from), problem.rows.services[row]
    cost, everything = _cover(problem, state, row, day, -1)
    state.served_by[row], rest = 0, everything
    while rest:
        option = space.choice[rest]
        state.served_by[row] -= space.option_mask[option] if space.option_facility[option] < 0 else 0
        rest &= ~space.option_mask[option]
    rank = 0
    while geography.cost[client, rank] < cost:
        facility = geography.facility[client, rank]
        rest = everything & ~_leased_services(problem, state, row, day, facility, -1)
        for column, service in enumerate(services):
            if rest & (1 << column):
                saving = cost - geography.cost[client, rank] - space.cost[rest & ~(1 << column)]
                if saving > 0:
                    state.gain[service * facilities + facility, day] += weight * saving
                    state.is_stale[service * facilities + facility] = 1
        rank += 1
    # Only an offer in the cheapest cover can be missed, and its facility costs no more than that cover.
    radius, rank = cost, 0
    while geography.cost[client, rank] <= cost:
        for service in services:
            offer = service * facilities + geography.facility[client, rank]
            if service >= 0 and state.leased[offer, day]:
                without = _cover(problem, state, row, day, offer)[0]
                state.gain[offer, day] += weight * (without - cost)
                state.is_stale[offer] = 1
                radius = max(radius, without)
        rank += 1
    state.cost[row], state.radius[row] = cost, radius

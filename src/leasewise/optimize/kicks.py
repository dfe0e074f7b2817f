"""Escapes plans that no single offer can improve: disturb a few neighbours, descend, and keep what is better."""

from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import kernel, subroutine
from leasewise.optimize.assignment import refresh_gains
from leasewise.optimize.covers import is_spent
from leasewise.optimize.descent import Plan, adopt, keep_changes, reschedule, undo_changes
from leasewise.optimize.problem import Problem
from leasewise.optimize.schedule import NO_LEASE, best_schedule

DROP, FAVOUR, HAND_OVER, SHIFT, TRANSPLANT = range(5)
UNGUIDED = np.array([DROP, FAVOUR, HAND_OVER])
GUIDED = np.array([DROP, FAVOUR, HAND_OVER, SHIFT, TRANSPLANT, TRANSPLANT])
_SWEEPS = 6


class Kicks(NamedTuple):
    """An entry per kick. Drawn beforehand, so that the kernel is deterministic."""

    kind: Ints
    offer: Ints
    day: Ints
    chance: Floats  # Five numbers from 0 to 1 for each.


def draw_kicks(random: np.random.Generator, kinds: Ints, offer: Ints, day: Ints) -> Kicks:
    chance = random.random((len(offer), 5))
    kind = kinds[(chance[:, 4] * len(kinds)).astype(np.int64)]
    return Kicks(kind, np.ascontiguousarray(offer), np.ascontiguousarray(day), chance)


@kernel
def try_kicks(problem: Problem, plan: Plan, kicks: Kicks, guide: Ints) -> None:
    """`plan` must have been descended. `guide` holds the schedules that TRANSPLANT copies from."""
    offers, days = plan.bought.shape
    schedule, gain = np.empty(days, dtype=plan.bought.dtype), np.empty(days)
    # Neighbours are found through demand. With none, offers are independent and need no kicks.
    for number in range(len(kicks.kind) if len(problem.rows.client) else 0):
        if is_spent(plan.assignment.space):
            break
        keep_changes(plan)
        before = plan.total[0]
        _disturb(problem, plan, kicks, number, guide, schedule, gain)
        # The disturbed offers would only go back if they moved first.
        for offer in range(offers):
            plan.assignment.is_stale[offer] |= plan.is_changed[offer]
        for sweep in range(_SWEEPS):
            improved = sweep == 0
            for turn in range(offers):
                offer = (kicks.offer[number] + 1 + turn) % offers
                if is_spent(plan.assignment.space):
                    break
                if plan.assignment.is_stale[offer] and (sweep or not plan.is_changed[offer]):
                    improved |= reschedule(problem, plan, offer)
            if not improved:
                break
        if plan.total[0] > before:
            undo_changes(problem, plan)


@subroutine
def _disturb(
    problem: Problem, plan: Plan, kicks: Kicks, number: int, guide: Ints, schedule: Ints, gain: Floats
) -> None:
    supply, geography = problem.supply, problem.geography
    kind, offer, chance = kicks.kind[number], kicks.offer[number], kicks.chance[number]
    facilities = geography.sites
    longest = min(supply.terms.days[offer, max(supply.terms.menu_size[offer] - 1, 0)], supply.days)
    length = int((4 * longest) ** np.sqrt(chance[0]))
    first = max(0, kicks.day[number] - int(length * chance[1]))
    stop = min(supply.days, kicks.day[number] + 1 + int(length * (1 - chance[1])))
    neighbours = geography.facility[
        _nearest_client(problem, plan.assignment.row_at, offer % facilities, kicks.day[number])
    ]
    listed = len(neighbours) - 1
    # Where rows want several services, a site's services often have to move together.
    together = len(plan.bought) > facilities and chance[3] * 16 % 1 < 0.5
    for member in range(offer % facilities, len(plan.bought), facilities):
        if member != offer and not together:
            continue
        first_offer = member - member % facilities
        if kind == FAVOUR:
            _favour(problem, plan, member, first, stop, chance[2], schedule, gain)
        elif kind in (DROP, HAND_OVER):
            other = first_offer + neighbours[min(int(8 * chance[2] ** 1.5) + 1, listed - 1)]
            if kind == HAND_OVER and other != member:
                if plan.assignment.leased[member, kicks.day[number]] == 0:
                    member, other = other, member
                _splice(problem, plan, other, plan.bought[member], first, stop, 0, schedule)
            _splice(problem, plan, member, plan.bought[member, :0], first, stop, 0, schedule)
        else:
            shift = int(1 + 6 * chance[3] ** 2) * (1 if number % 2 else -1) if kind == SHIFT else 0
            for rank in range(-1, min(int(16 * chance[2]), listed)):
                other = member if rank < 0 else first_offer + neighbours[rank]
                if not plan.is_changed[other]:
                    source = plan.bought[other] if kind == SHIFT else guide[other]
                    _splice(problem, plan, other, source, first, stop, shift, schedule)


@subroutine
def _nearest_client(problem: Problem, row_at: Ints, facility: int, day: int) -> int:
    """Among those with demand in this problem. Its nearest facilities are the facility's neighbours."""
    geography, clients = problem.geography, problem.rows.client
    if not geography.is_whole:
        for entry in range(geography.first_listing[facility], geography.first_listing[facility + 1]):
            if row_at[day, geography.listing_client[entry]]:
                return geography.listing_client[entry]
        return clients[0]
    costs = geography.cost_from[facility]
    nearest, least = clients[0], np.inf
    for client in clients:
        if costs[np.uintp(client)] < least:
            nearest, least = client, costs[np.uintp(client)]
    return nearest


@subroutine
def _favour(
    problem: Problem,
    plan: Plan,
    offer: int,
    first: int,
    stop: int,
    strength: float,
    schedule: Ints,
    gain: Floats,
) -> None:
    """Schedule an offer as if it gained more in the window than it does."""
    factor = 1.1 + 4 * strength**2
    refresh_gains(problem, plan.assignment, offer)
    for day in range(len(gain)):
        gain[day] = plan.assignment.gain[offer, day] * (factor if first <= day < stop else 1.0)
    best_schedule(problem.supply, offer, gain, plan.paths, schedule)
    adopt(problem, plan, offer, schedule)


@subroutine
def _splice(
    problem: Problem, plan: Plan, offer: int, source: Ints, first: int, stop: int, shift: int, schedule: Ints
) -> None:
    """Replace the leases that touch the window by those of `source` that start near it, `shift` days later."""
    supply = problem.supply
    lengths, menu_size = supply.terms.days[offer], supply.terms.menu_size[offer]
    differs = False
    for day in range(supply.days):
        lease = plan.bought[offer, day]
        if lease != NO_LEASE and day < stop and day + lengths[lease] > first:
            lease = NO_LEASE
        if 0 <= day - shift < min(stop, len(source)) and day >= supply.free_from[offer]:
            taken = min(source[day - shift], menu_size - 1)
            if (
                taken != NO_LEASE
                and day - shift + lengths[taken] > first
                and day >= supply.terms.lead[offer, taken]
            ):
                lease = taken
        schedule[day] = lease
        differs |= lease != plan.bought[offer, day]
    if differs:
        adopt(problem, plan, offer, schedule)

"""Sends each demand row to the cheapest set of leased facilities that covers it."""

from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import kernel, subroutine
from leasewise.model.demand import Demand
from leasewise.model.flows import UNMET
from leasewise.model.market import Reach


class CoverSpace(NamedTuple):
    """Working space for `cheapest_cover`. Subsets are bit masks over a row's services."""

    option_mask: Ints
    option_cost: Floats
    option_facility: Ints
    cost: Floats  # Of covering each subset.
    choice: Ints  # The first option in that cover.


@subroutine
def add_option(space: CoverSpace, options: int, mask: int, cost: float, facility: int) -> int:
    """Record a facility that serves the services in `mask`, unless a cheaper one serves them all."""
    if mask == 0:
        return options
    for known in range(options):
        if mask & ~space.option_mask[known] == 0 and space.option_cost[known] <= cost:
            return options
    space.option_mask[options] = mask
    space.option_cost[options] = cost
    space.option_facility[options] = facility
    return options + 1


@subroutine
def cheapest_cover(space: CoverSpace, options: int, everything: int) -> float:
    """Fill in the cheapest cover of every subset; one that cannot be covered costs infinity."""
    space.cost[0] = 0.0
    for subset in range(1, everything + 1):
        lowest = subset & -subset
        space.cost[subset] = np.inf
        for option in range(options):
            mask = space.option_mask[option]
            if mask & lowest:
                cost = space.option_cost[option] + space.cost[subset & ~mask]
                if cost < space.cost[subset]:
                    space.cost[subset] = cost
                    space.choice[subset] = option
    return space.cost[everything]


@subroutine
def route(
    reach: Reach,
    leased_until: Ints,
    day: int,
    demand: Demand,
    unmet_prices: Floats,
    space: CoverSpace,
    visits: Ints,
) -> float:
    """Fill `visits`, shaped like `demand.services`, with the facility for each wanted service, or UNMET.

    Returns what the trips and the unmet demand cost. A service whose price is infinite has to be served.
    """
    total = 0.0
    width = demand.services.shape[1]
    for row in range(len(demand.client)):
        client = demand.client[row]
        wanted = 1
        while wanted < width and demand.services[row, wanted] >= 0:
            wanted += 1
        everything = (1 << wanted) - 1
        options, servable, rank = 0, 0, 0
        while reach.cost[client, rank] < np.inf:
            facility = reach.facility[client, rank]
            mask = 0
            for column in range(wanted):
                offer = reach.offer_at[demand.services[row, column], facility]
                if offer >= 0 and leased_until[offer] >= day:
                    mask |= 1 << column
            if mask:
                options = add_option(space, options, mask, reach.cost[client, rank], facility)
                servable |= mask
                if mask == everything:
                    break
            rank += 1
        for column in range(wanted):
            price = unmet_prices[demand.services[row, column]]
            if price < np.inf:
                options = add_option(space, options, 1 << column, price, UNMET)
                servable |= 1 << column
        total += demand.amount[row] * cheapest_cover(space, options, everything)
        for column in range(width):
            visits[row, column] = UNMET
        while servable:
            option = space.choice[servable]
            for column in range(wanted):
                if servable & space.option_mask[option] & (1 << column):
                    visits[row, column] = space.option_facility[option]
            servable &= ~space.option_mask[option]
    return total


@kernel
def cover_space(width: int) -> CoverSpace:
    """Space for rows that want up to `width` services."""
    size = (1 << width) + width
    whole, real = np.empty((3, size), dtype=np.int64), np.empty((2, size))
    return CoverSpace(whole[0], real[0], whole[1], real[1], whole[2])

"""The bookkeeping of Algorithm 1: bids on aligned lease windows, and the two repairs."""

from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import kernel, subroutine
from leasewise.model.demand import Demand
from leasewise.model.holdings import Clocks
from leasewise.model.market import Reach
from leasewise.model.offers import Terms, last_day

# Values this close, relatively, are a tie: rounding must not decide what is bought.
TIE = 1e-9


class Book(NamedTuple):
    """Arrays by offer and lease describe the window that holds today."""

    bids: Floats
    window_end: Ints
    is_bought: Ints
    bought_until: Ints  # By offer: the end of its last bought window, or of a lease from elsewhere.
    expected_until: Ints  # By offer: how long it is leased if all advice was taken.
    virtual_bid: Floats  # By offer: what its virtual client bids on windows yet to open,
    virtual_until: Ints  # if they open by this day.
    bought_for_fee: Ints  # By offer: whether its virtual client bought its last window.


class Bidders(NamedTuple):
    """For the first repair. By lease type, the requests that have bid in its current window."""

    type_days: Ints  # A type is a duration.
    lease_type: Ints  # By offer and lease.
    type_end: Ints  # The last day of each type's window.
    length: Ints  # How many requests each type holds.
    client: Ints
    service: Ints
    weight: Floats
    level: Floats  # The lesser of α and the trip to the nearest bought lease of the type.


@kernel
def decide_day(
    terms: Terms,
    reach: Reach,
    trip_cost: Floats,
    book: Book,
    bidders: Bidders,
    repaired: bool,
    day: int,
    requests: Demand,
    clocks: Clocks,
    alpha: Floats,
) -> Ints:
    """Fill in each request's α, and return the real leases to buy, as rows of offer and lease."""
    _open_windows(terms, book, bidders, day, clocks)
    if not repaired:
        for offer in range(len(book.bids)):
            if terms.after_days[offer] and day % terms.after_days[offer] == 0:
                _virtual_client(terms, book, offer, day + terms.after_days[offer] - 1, day, clocks)
    for request in range(len(alpha)):
        client, service = requests.client[request], requests.services[request, 0]
        weight = requests.amount[request]
        level, offer, lease, facility = _raise_alpha(terms, reach, book, day, client, service, weight)
        alpha[request] = level
        has_bid = _place_bids(terms, reach, book, client, service, weight, level)
        if repaired and has_bid:
            _remember(bidders, client, service, weight, level)
        if offer >= 0:
            _buy_window(book, offer, lease, False)
            if repaired:
                _lower_bids(
                    terms,
                    reach,
                    trip_cost,
                    book,
                    bidders,
                    bidders.lease_type[offer, lease],
                    service,
                    facility,
                )
    if repaired:
        for service in range(reach.offer_at.shape[0]):
            for facility, offer in enumerate(reach.offer_at[service]):
                if offer >= 0 and clocks.fee_due[offer] == day:
                    lease = _virtual_client(terms, book, offer, day, day, clocks)
                    if lease >= 0:
                        kind = bidders.lease_type[offer, lease]
                        _lower_bids(terms, reach, trip_cost, book, bidders, kind, service, facility)
    orders = np.empty((len(book.bids), 2), dtype=np.int64)
    return orders[: _real_leases(terms, book, day, clocks, orders)]


@subroutine
def _open_windows(terms: Terms, book: Book, bidders: Bidders, day: int, clocks: Clocks) -> None:
    for offer in range(len(book.bids)):
        held, expected = clocks.leased_until[offer], book.expected_until[offer]
        for lease in range(terms.menu_size[offer]):
            if day > book.window_end[offer, lease]:
                book.window_end[offer, lease] = last_day(day, terms.days[offer, lease], True)
                book.bids[offer, lease] = book.virtual_bid[offer] if day <= book.virtual_until[offer] else 0.0
                book.is_bought[offer, lease] = 0
            elif held < expected:  # The advice was not taken.
                book.is_bought[offer, lease] = 0
        if held != expected:
            book.bought_until[offer] = held if held < expected else max(held, book.bought_until[offer])
            book.expected_until[offer] = held
    for kind in range(len(bidders.type_days)):
        if day > bidders.type_end[kind]:
            bidders.type_end[kind] = last_day(day, bidders.type_days[kind], True)
            bidders.length[kind] = 0


@subroutine
def _raise_alpha(
    terms: Terms, reach: Reach, book: Book, day: int, client: int, service: int, weight: float
) -> tuple[float, int, int, int]:
    """Where α stops; and the offer, lease and facility that it buys, or -1 if it reached a bought one.

    On a tie it prefers a bought nominee, then the nearer facility, then the longer lease.
    """
    costs, facilities, offer_at = reach.cost[client], reach.facility[client], reach.offer_at[service]
    level, best_offer, best_lease, best_facility = np.inf, -1, -1, -1
    for rank in range(len(costs)):
        cost = costs[rank]
        if cost == np.inf or cost > level * (1 + TIE):
            break
        offer = offer_at[facilities[rank]]
        if offer < 0:
            continue
        if book.bought_until[offer] >= day:
            return cost, -1, -1, -1
        for lease in range(terms.menu_size[offer] - 1, -1, -1):
            tight_at = cost + _slack(terms, book, offer, lease) / weight
            if tight_at < level * (1 - TIE):
                level, best_offer, best_lease, best_facility = tight_at, offer, lease, facilities[rank]
    return level, best_offer, best_lease, best_facility


@subroutine
def _slack(terms: Terms, book: Book, offer: int, lease: int) -> float:
    slack = terms.price[offer, lease] - book.bids[offer, lease]
    return slack if slack > 1e-3 * TIE * terms.price[offer, lease] else 0.0


@subroutine
def _place_bids(
    terms: Terms, reach: Reach, book: Book, client: int, service: int, weight: float, level: float
) -> bool:
    costs, facilities, offer_at = reach.cost[client], reach.facility[client], reach.offer_at[service]
    rank = 0
    while costs[rank] < level:
        offer = offer_at[facilities[rank]]
        if offer >= 0:
            for lease in range(terms.menu_size[offer]):
                book.bids[offer, lease] += weight * (level - costs[rank])
        rank += 1
    return rank > 0


@subroutine
def _remember(bidders: Bidders, client: int, service: int, weight: float, level: float) -> None:
    for kind in range(len(bidders.length)):
        place = bidders.length[kind]
        bidders.client[kind, place], bidders.service[kind, place] = client, service
        bidders.weight[kind, place], bidders.level[kind, place] = weight, level
        bidders.length[kind] += 1


@subroutine
def _buy_window(book: Book, offer: int, lease: int, for_fee: bool) -> None:
    book.is_bought[offer, lease] = 1
    book.bought_until[offer] = max(book.bought_until[offer], book.window_end[offer, lease])
    book.bought_for_fee[offer] = for_fee


@subroutine
def _lower_bids(
    terms: Terms,
    reach: Reach,
    trip_cost: Floats,
    book: Book,
    bidders: Bidders,
    kind: int,
    service: int,
    facility: int,
) -> None:
    """The first repair: a bought lease caps what earlier requests bid on all leases of its type."""
    clients, levels, offer_at = bidders.client[kind], bidders.level[kind], reach.offer_at[service]
    for bidder in range(bidders.length[kind]):
        client, old = clients[bidder], levels[bidder]
        new = trip_cost[client, facility]
        if new >= old or bidders.service[kind, bidder] != service:
            continue
        levels[bidder] = new
        rank = 0
        while reach.cost[client, rank] < old:
            offer = offer_at[reach.facility[client, rank]]
            withdrawn = bidders.weight[kind, bidder] * (old - max(new, reach.cost[client, rank]))
            for lease in range(terms.menu_size[offer] if offer >= 0 else 0):
                if bidders.lease_type[offer, lease] == kind:
                    book.bids[offer, lease] -= withdrawn
            rank += 1


@subroutine
def _virtual_client(terms: Terms, book: Book, offer: int, deadline: int, day: int, clocks: Clocks) -> int:
    """Bids on the offer's windows from `day` to `deadline`, up to its fee. Returns the lease bought, or -1.

    A future window has no bids yet, so it is never tight before the current one of its type.
    """
    book.virtual_bid[offer], book.virtual_until[offer] = 0.0, deadline
    if book.bought_until[offer] >= day:
        return -1
    fee = terms.fee[offer, min(clocks.fees_paid[offer], terms.fee_steps[offer] - 1)]
    level, best = np.inf, -1
    for lease in range(terms.menu_size[offer] - 1, -1, -1):
        if _slack(terms, book, offer, lease) < level * (1 - TIE):
            level, best = _slack(terms, book, offer, lease), lease
    if fee < level * (1 - TIE):
        level, best = fee, -1
    for lease in range(terms.menu_size[offer]):
        book.bids[offer, lease] += level
    book.virtual_bid[offer] = level
    if best >= 0:
        _buy_window(book, offer, best, True)
    return best


@subroutine
def _real_leases(terms: Terms, book: Book, day: int, clocks: Clocks, orders: Ints) -> int:
    """Where a bought window is current and the offer is not leased, order the longest such lease."""
    count = 0
    for offer in range(len(book.bids)):
        if clocks.leased_until[offer] < day <= book.bought_until[offer]:
            lease = terms.menu_size[offer] - 1
            while lease >= 0 and not book.is_bought[offer, lease]:
                lease -= 1
            orders[count, 0], orders[count, 1] = offer, lease
            book.expected_until[offer] = last_day(day, terms.days[offer, lease], terms.aligned_leases)
            count += 1
    return count

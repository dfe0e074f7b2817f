"""Who is near whom, in one independent part of a scenario."""

from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.market import Market


class Geography(NamedTuple):
    """`Neighbours` among the sites of one part, and the same from the sites' side.

    Offer number = service * sites + site.
    """

    facility: Ints
    cost: Floats
    cost_from: Floats  # By site, then client. It has no columns unless the lists are whole.
    rim: Floats
    sites: int
    is_whole: bool
    cheapest_lease: Floats  # By offer; infinite where there is no such offer.
    first_bargain: Ints  # By client and service, flattened: where its entries in `bargain` begin.
    bargain: Ints  # Ranks at which a lease is cheaper than at every nearer facility.
    # Where lists are cut short: by site, the clients that list it, nearest first.
    first_listing: Ints
    listing_client: Ints
    listing_cost: Floats


def geography_of(market: Market, sites: Ints, listed: int, cheapest: Floats, first_client: int) -> Geography:
    """For the clients from `first_client` on, each with its `listed` nearest of `sites`."""
    clients, is_whole = np.arange(first_client, len(market.clients)), listed == len(sites)
    if len(sites) == len(market.facilities) and listed + 1 == market.reach.cost.shape[1]:
        reach, new = market.reach, slice(first_client, None)
        facility, cost, rim = reach.facility[new], reach.cost[new], reach.rim[new]
    else:
        facility, cost, rim = market.neighbours_of(clients, listed, sites)
    cost_from = np.empty((len(sites), len(clients) * is_whole))
    if is_whole:
        np.put_along_axis(cost_from.T, facility[:, :-1], cost[:, :-1], axis=1)
    none = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int32), np.zeros(0)
    first, bargain = _bargains(facility, cost, cheapest.reshape(-1, len(sites)))
    geography = Geography(
        facility, cost, cost_from, rim, len(sites), is_whole, cheapest, first, bargain, *none
    )
    return geography if first_client else _with_listings(geography, market.clients.rank)


def with_clients(old: Geography, new: Geography, id_order: Ints) -> Geography:
    joined = old._replace(
        facility=np.vstack([old.facility, new.facility]),
        cost=np.vstack([old.cost, new.cost]),
        cost_from=np.hstack([old.cost_from, new.cost_from]),
        rim=np.append(old.rim, new.rim),
        first_bargain=np.append(old.first_bargain, len(old.bargain) + new.first_bargain[1:]),
        bargain=np.append(old.bargain, new.bargain),
    )
    return _with_listings(joined, id_order)


def _with_listings(geography: Geography, id_order: Ints) -> Geography:
    """Ties go by id, since no decision may depend on how the clients are numbered."""
    if geography.is_whole:
        return geography
    by_id = np.argsort(id_order).astype(np.int32)
    is_listed = geography.cost[by_id] < np.inf
    site, cost = geography.facility[by_id][is_listed], geography.cost[by_id][is_listed]
    order = np.lexsort((cost, site))
    return geography._replace(
        first_listing=np.append(0, np.cumsum(np.bincount(site, minlength=geography.sites))),
        listing_client=np.repeat(by_id, is_listed.sum(axis=1))[order],
        listing_cost=cost[order],
    )


def _bargains(facility: Ints, cost: Floats, cheapest_by_service: Floats) -> tuple[Ints, Ints]:
    is_bargain = np.empty((len(facility), len(cheapest_by_service), facility.shape[1]), dtype=np.bool_)
    for service, prices in enumerate(cheapest_by_service):
        least = np.minimum.accumulate(np.where(np.isfinite(cost), prices[facility], np.inf), axis=1)
        is_bargain[:, service] = least < np.column_stack([np.full(len(least), np.inf), least[:, :-1]])
    return np.append(0, np.cumsum(is_bargain.sum(axis=2))), np.flatnonzero(is_bargain) % facility.shape[1]

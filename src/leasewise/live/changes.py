"""What carries over when prices, offers or sites change."""

import logging
from dataclasses import replace

import numpy as np

from leasewise.live.documents import Terms, places_document, read_places
from leasewise.model.errors import InputError
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.offers import Offer
from leasewise.model.places import distances_between


def with_what_remains(new: Terms, old: Terms, holdings: Holdings, day: int) -> Terms:
    """Add to new terms the clients met so far, and any withdrawn offer whose lease is still running.

    Such an offer serves until the lease ends. It has no menu and no fee.
    """
    before, after = old.market, new.market
    same_kind = before.facilities.on_globe == after.facilities.on_globe
    if new.measured and not (old.measured and same_kind):
        raise InputError(
            "The new scenario measures distance in another way than the state file does. Keep the same kind of "
            "coordinates or give a distances table, or else begin a new state file."
        )
    for position, until in new.held.items():
        key = after.offers[position].facility, after.offers[position].service
        if day and old.held.get(before.offer_index.get(key, -1), until) > max(
            until, before.calendar.origin + day - 1
        ):
            logging.getLogger("leasewise").warning(
                "%r at %r stays held as first stated: what is paid stays paid.", *key[::-1]
            )
    running = [
        Offer(offer.facility, offer.service, ())
        for offer, until in zip(before.offers, holdings.leased_until, strict=True)
        if until >= day and (offer.facility, offer.service) not in after.offer_index
    ]
    sites = {row[0]: row for row in places_document(after.facilities)}
    closed = {offer.facility for offer in running} - sites.keys()
    sites |= {
        row[0]: row if same_kind else row[:1]
        for row in places_document(before.facilities)
        if row[0] in closed
    }
    facilities = read_places(sorted(sites.values()), after.facilities.on_globe)
    clients = after.clients
    if new.measured:
        rows = {row[0]: row for places in (before.clients, clients) for row in places_document(places)}
        clients = read_places(list(rows.values()), facilities.on_globe)
    distances = np.full((len(clients), len(facilities)), np.inf)
    if new.measured and len(clients):
        distances = distances_between(clients, facilities)
    elif not new.measured:
        distances[:, [facilities.index[site] for site in after.facilities.ids]] = after.distances
        met = [client for client in clients.ids if client in before.clients.index]
        for site in closed:
            known = before.distances[
                [before.clients.index[client] for client in met], before.facilities.index[site]
            ]
            distances[[clients.index[client] for client in met], facilities.index[site]] = known
    offers = tuple(sorted((*after.offers, *running), key=lambda offer: (offer.service, offer.facility)))
    market = replace(after, facilities=facilities, clients=clients, distances=distances, offers=offers)
    held = {
        market.offer_index[after.offers[n].facility, after.offers[n].service]: until
        for n, until in new.held.items()
    }
    return replace(new, market=market, held=held)


def carried_over(holdings: Holdings, before: Market, terms: Terms, day: int) -> Holdings:
    """Leases keep running and idle days keep counting. A new offer, or a new fee, starts its count on `day`."""
    after, origin = terms.market, terms.market.calendar.origin
    until = np.full(len(after.offers), day - 1)
    until[list(terms.held)] = [ordinal - origin for ordinal in terms.held.values()]
    counted_from, fees_paid = until.copy(), np.zeros_like(until)
    for position, offer in enumerate(after.offers):
        if (old := before.offer_index.get((offer.facility, offer.service))) is None:
            continue
        stated = (
            until[position]
            if position in terms.held and until[position] >= day
            else holdings.leased_until[old]
        )
        until[position] = max(holdings.leased_until[old], stated)
        spell = before.terms.after_days[old]
        last_reset = min(holdings.fee_due[old] - spell, day - 1) if spell else day - 1
        counted_from[position], fees_paid[position] = (
            max(last_reset, until[position]),
            holdings.fees_paid[old],
        )
    return Holdings(until, Holdings.idle_after(after.terms, counted_from, day).fee_due, fees_paid)

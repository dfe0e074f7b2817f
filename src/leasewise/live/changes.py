"""What carries over when prices, offers or sites change."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from leasewise.live.documents import Terms, places_document, read_places
from leasewise.model.arrays import Floats
from leasewise.model.errors import InputError
from leasewise.model.holdings import Clocks, Holdings, held_until
from leasewise.model.market import Market
from leasewise.model.offers import Offer
from leasewise.model.places import Places, distances_between

OfferKey = tuple[str, str]  # Facility and service.


def running_leases(market: Market, holdings: Holdings, day: int) -> dict[OfferKey, int]:
    """The last leased day of each offer that is leased on `day`."""
    until = holdings.leased_until.tolist()
    return {key: until[offer] for key, offer in market.offer_index.items() if until[offer] >= day}


def held_by_name(terms: Terms) -> dict[OfferKey, int]:
    return {key: terms.held[offer] for key, offer in terms.market.offer_index.items() if offer in terms.held}


def measures_alike(new: Terms, old: Terms) -> bool:
    return new.measured and old.measured and new.market.facilities.on_globe == old.market.facilities.on_globe


def with_clients_of(new: Terms, old: Terms) -> Terms:
    """Add the clients that only `old` places. A distance table names all clients itself."""
    if not measures_alike(new, old):
        return new
    market = new.market
    rows = {row["id"]: row for terms in (old, new) for row in places_document(terms.market.clients)}
    clients = read_places(list(rows.values()), market.facilities.on_globe)
    return replace(
        new, market=replace(market, clients=clients, distances=_measured(clients, market.facilities))
    )


def superseding(new: Terms, unused: Terms, first_ordinal: int | None) -> Terms:
    """`new` in place of terms that no day has used. Their clients and held leases stay, unless restated."""
    held = held_by_name(unused) | held_by_name(new)
    running = [key for key, until in held.items() if first_ordinal is None or until >= first_ordinal]
    return _with_withdrawn(with_clients_of(new, unused), unused.market, running, held)


def with_running_leases(new: Terms, before: Market, holdings: Holdings, day: int) -> Terms:
    """`new` with each withdrawn offer that is still leased on `day`, and no other."""
    held = held_by_name(new)
    stated = [key for key, until in held.items() if until >= before.calendar.origin + day]
    return _with_withdrawn(new, before, [*running_leases(before, holdings, day), *stated], held)


def _with_withdrawn(
    new: Terms, before: Market, running: Iterable[OfferKey], held: dict[OfferKey, int]
) -> Terms:
    """A withdrawn offer serves until its lease ends, from where it stood. It has no menu and no fee."""
    after = new.market
    offers = {(offer.facility, offer.service): offer for offer in after.offers if offer.leases}
    withdrawn = {key: Offer(*key, ()) for key in running if key not in offers}
    sites = {facility for facility, _ in withdrawn}
    facilities = _with_sites(after.facilities, before.facilities, sites, new.measured)
    market = replace(
        after,
        facilities=facilities,
        distances=_measured(after.clients, facilities)
        if new.measured
        else _tabled(after, facilities, before, sites),
        offers=tuple(
            sorted((offers | withdrawn).values(), key=lambda offer: (offer.service, offer.facility))
        ),
    )
    return replace(
        new, market=market, held={n: held[key] for key, n in market.offer_index.items() if key in held}
    )


def _with_sites(after: Places, before: Places, sites: set[str], needs_positions: bool) -> Places:
    rows = {row["id"]: row for row in places_document(after)}
    for row in places_document(before):
        if row["id"] in sites and row["id"] not in rows:
            rows[row["id"]] = kept = row if before.on_globe == after.on_globe else {"id": row["id"]}
            if needs_positions and "at" not in kept:
                raise InputError(
                    f"{row['id']!r} is still leased, and its position is not known. Keep it in the facilities table."
                )
    return read_places([rows[site] for site in sorted(rows)], after.on_globe)


def _measured(clients: Places, facilities: Places) -> Floats:
    return distances_between(clients, facilities) if len(clients) else np.zeros((0, len(facilities)))


def _tabled(after: Market, facilities: Places, before: Market, sites: set[str]) -> Floats:
    """The new table, and the old distances to those of `sites` that it leaves out."""
    distances = np.full((len(after.clients), len(facilities)), np.inf)
    distances[:, [facilities.index[site] for site in after.facilities.ids]] = after.distances
    met = [client for client in after.clients.ids if client in before.clients.index]
    rows, old_rows = ([market.clients.index[client] for client in met] for market in (after, before))
    for site in sites & before.facilities.index.keys():
        if np.isinf(distances[:, facilities.index[site]]).all():
            distances[rows, facilities.index[site]] = before.distances[
                old_rows, before.facilities.index[site]
            ]
    return distances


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
    clocks = Clocks(until, Clocks.idle_after(after.terms, counted_from, day).fee_due, fees_paid)
    running = held_until({offer: last for offer, last in enumerate(until.tolist()) if last >= day})
    return Holdings.of(list(running), [], clocks)

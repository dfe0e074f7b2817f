"""The model as the state file holds it: by name, in JSON. A change here is a change of format version."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leasewise.model.calendar import Calendar
from leasewise.model.demand import Demand, no_demand
from leasewise.model.market import Market
from leasewise.model.offers import Lease, Offer, Rules
from leasewise.model.orders import Order, Reason
from leasewise.model.places import Places, distances_between
from leasewise.model.scenario import Spelling


@dataclass(frozen=True, eq=False)
class Terms:
    """Prices, sites and settings as they apply from some day on. `held` and `end` are ordinals."""

    market: Market
    measured: bool
    spelling: Spelling
    held: Mapping[int, int]
    end: int | None

    def from_start(self, calendar: Calendar) -> "Terms":
        horizon = None if self.end is None else self.end - calendar.origin + 1
        return replace(self, market=replace(self.market, calendar=calendar, horizon=horizon))


def terms_document(terms: Terms) -> dict[str, Any]:
    market, rules, spelling = terms.market, terms.market.rules, terms.spelling
    offers = [
        {
            "facility": offer.facility,
            "service": offer.service,
            "leases": [[lease.name, lease.days, lease.price] for lease in offer.leases],
            "fees": offer.fees,
            "after_days": offer.after_days,
            "held_until": terms.held.get(position),
        }
        for position, offer in enumerate(market.offers)
    ]
    return {
        "on_globe": market.facilities.on_globe,
        "facilities": places_document(market.facilities),
        "clients": places_document(market.clients),
        "distances": None
        if terms.measured
        else base64.b64encode(market.distances.astype("<f8").tobytes()).decode(),
        "offers": offers,
        "rules": [rules.cost_per_distance, rules.max_distance, rules.lease_start, rules.fee_clock],
        "spelling": [spelling.date_order, spelling.decimal, spelling.columns],
        "end": terms.end,
    }


def read_terms(document: Mapping[str, Any], later_clients: Iterable[Sequence[Any]]) -> Terms:
    """`later_clients` came with the demand. Their order must not change, since saved states number them."""
    measured = document["distances"] is None
    known = {row[0]: row for row in document["clients"]}
    for row in later_clients if measured else ():
        known.setdefault(row[0], row)
    facilities = read_places(document["facilities"], document["on_globe"])
    clients = read_places(list(known.values()), document["on_globe"])
    if measured and len(clients):
        distances = distances_between(clients, facilities)
    else:
        flat = np.frombuffer(base64.b64decode(document["distances"] or ""), dtype="<f8")
        distances = flat.astype(np.float64).reshape(len(clients), len(facilities))
    entries = document["offers"]
    offers = tuple(
        Offer(
            e["facility"],
            e["service"],
            tuple(Lease(*lease) for lease in e["leases"]),
            tuple(e["fees"]),
            e["after_days"],
        )
        for e in entries
    )
    held = {position: e["held_until"] for position, e in enumerate(entries) if e["held_until"] is not None}
    market = Market(facilities, clients, distances, offers, Rules(*document["rules"]), Calendar(0))
    return Terms(market, measured, Spelling(*document["spelling"]), held, document["end"])


def places_document(places: Places) -> list[list[Any]]:
    """A row per place: its id, and its two coordinates if it has them."""
    coordinates = np.full((len(places), 2), np.nan) if places.coordinates is None else places.coordinates
    return [
        [name, *([] if np.isnan(at[0]) else at)]
        for name, at in zip(places.ids, coordinates.tolist(), strict=True)
    ]


def read_places(rows: Sequence[Sequence[Any]], on_globe: bool) -> Places:
    coordinates = np.array([row[1:] or (np.nan, np.nan) for row in rows], dtype=np.float64)
    return Places(
        tuple(row[0] for row in rows), coordinates if np.isfinite(coordinates).any() else None, on_globe
    )


def demand_document(market: Market, demand: Demand) -> list[list[Any]]:
    """One day's rows: client, services and count."""
    rows = zip(demand.client.tolist(), demand.services.tolist(), demand.amount.tolist(), strict=True)
    names = market.services
    return [
        [market.clients.ids[client], "|".join(names[s] for s in wanted if s >= 0), count]
        for client, wanted, count in rows
    ]


def read_demand(market: Market, days: Mapping[int, Sequence[Sequence[Any]]]) -> Demand:
    """By ordinal. Rows whose client or service the market no longer has are left out."""
    index = {service: position for position, service in enumerate(market.services)}
    spellings = {row[1]: row[1].split("|") for rows in days.values() for row in rows}
    wanted = {
        text: [index[name] for name in names]
        for text, names in spellings.items()
        if set(names) <= index.keys()
    }
    width = max(map(len, wanted.values()), default=1)
    padded = {text: services + [-1] * (width - len(services)) for text, services in wanted.items()}
    origin, clients = market.calendar.origin, market.clients.index
    rows = [
        (ordinal - origin, clients[client], padded[services], count)
        for ordinal, rows in days.items()
        for client, services, count in rows
        if client in clients and services in padded
    ]
    if not rows:
        return no_demand()
    day, client, services, count = map(np.array, zip(*rows, strict=True))
    return Demand.of(day, client, services, count, market.clients)


def purchases_document(market: Market, orders: Iterable[Order]) -> list[list[Any]]:
    """A row per purchase: facility, service and lease, then the reason and its three figures."""
    offers = ((market.offers[order.offer], order) for order in orders)
    return [
        [offer.facility, offer.service, offer.leases[order.lease].name, *order.reason]
        for offer, order in offers
    ]


def read_orders(market: Market, day: int, rows: Iterable[Sequence[Any]]) -> list[Order]:
    orders = []
    for facility, service, lease, *reason in rows:
        offer = market.offer_index[facility, service]
        menu = [entry.name for entry in market.offers[offer].leases]
        orders.append(Order(day, offer, menu.index(lease), Reason(*reason)))
    return orders

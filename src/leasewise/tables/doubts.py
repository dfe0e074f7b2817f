"""Input that is allowed, but more likely a slip than meant."""

import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from leasewise.model.market import Market
from leasewise.model.offers import Lease, Offer
from leasewise.model.places import Places, distances_between
from leasewise.tables.faults import quoted

_FAR = 10  # Times the usual scale.


def doubts(market: Market, measured: bool) -> Iterator[str]:
    """`measured` says that distances came from coordinates."""
    yield from far_clients(market, measured)
    yield from _strays(market.facilities)
    yield from _look_alikes("services", market.services)
    yield from _look_alikes("facilities", market.facilities.ids)
    idle = sorted(set(market.facilities.ids) - {offer.facility for offer in market.offers})
    if idle:
        yield f"No lease is on offer at {_some(idle)}."
    useless = [
        (offer, lease)
        for offer in market.offers
        for lease in offer.leases
        if _is_beaten(offer, lease, market)
    ]
    if useless:
        offer, lease = useless[0]
        others = f" So it is with {len(useless) - 1:,} more." if useless[1:] else ""
        yield (
            f"Lease {quoted(lease.name)} of {quoted(offer.service)} at {quoted(offer.facility)} can never be worth "
            f"buying at {lease.price:,.10g}: other leases there cover its {lease.days} days for less.{others}"
        )


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:3])) + (f" and {len(names) - 3:,} more" if names[3:] else "")


def _look_alikes(kind: str, names: Sequence[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" ."), name)
        if other != name:
            yield f"{quoted(other)} and {quoted(name)} are taken as two {kind}. If they are one, spell them alike."
            return


def _is_beaten(offer: Offer, lease: Lease, market: Market) -> bool:
    def needed(other: Lease) -> int:
        if market.rules.lease_start == "any" or lease.days % other.days == 0:
            return -(-lease.days // other.days)
        return 1 if other.days % lease.days == 0 else -(-lease.days // other.days) + 1

    def side_by_side(other: Lease) -> float:
        if other.daily_capacity is None:
            return 1
        return np.ceil((lease.daily_capacity or np.inf) / other.daily_capacity)

    rivals = (
        other for other in offer.leases if other.lead_days <= lease.lead_days and side_by_side(other) < np.inf
    )
    return any(needed(other) * side_by_side(other) * other.price < lease.price for other in rivals)


def far_clients(market: Market, measured: bool, first: int = 0) -> Iterator[str]:
    """Speaks only of the clients from number `first` on."""
    clients, facilities = market.clients, market.facilities
    nearest = market.distances.min(axis=1)
    if not np.isfinite(nearest).any():
        return
    swapped = np.zeros(len(clients), dtype=np.bool_)
    scale = float(np.median(nearest[np.isfinite(nearest)]))
    if measured:
        assert clients.coordinates is not None and facilities.coordinates is not None
        centre = Places(("",), np.median(facilities.coordinates, axis=0, keepdims=True), facilities.on_globe)
        spread = float(np.median(distances_between(centre, facilities)))
        suspects = np.flatnonzero(nearest > max(3 * spread, 200))
        if facilities.on_globe and len(suspects):
            mirrored = Places(("",) * len(suspects), clients.coordinates[suspects, ::-1], True)
            swapped[suspects] = distances_between(mirrored, facilities).min(axis=1) < nearest[suspects] / 5
        scale = max(float(np.clip(scale, 10, 100)) if facilities.on_globe else scale, spread / 2)
    else:
        scale = max(scale, float(np.median(market.distances[np.isfinite(market.distances)])) / 2)
    swapped[:first], nearest[:first] = False, 0.0
    if swapped.any():
        names = [clients.ids[client] for client in np.flatnonzero(swapped)]
        yield (
            f"Latitude and longitude look swapped for the clients {_some(names)}, or for the facilities: "
            "the other way round they would be near each other."
        )
    far = np.flatnonzero(np.isfinite(nearest) & (nearest > _FAR * scale) & ~swapped)
    if scale > 0 and len(far):
        far = far[np.argsort(-nearest[far], kind="stable")]
        yield (
            f"Implausibly far from every site: {_some([clients.ids[client] for client in far])}. The first is "
            f"{nearest[far[0]]:,.0f} from its nearest facility. Check its position."
        )


def _strays(facilities: Places) -> Iterator[str]:
    if not facilities.on_globe or facilities.coordinates is None or np.isnan(facilities.coordinates).any():
        return
    centre = Places(("",), np.median(facilities.coordinates, axis=0, keepdims=True), True)
    away = distances_between(centre, facilities)[0]
    mirrored = distances_between(centre, Places(facilities.ids, facilities.coordinates[:, ::-1], True))[0]
    strays = np.flatnonzero((away > max(5 * float(np.median(away)), 200)) & (mirrored < away / 5))
    if len(strays):
        names = [facilities.ids[site] for site in strays]
        yield f"Latitude and longitude look swapped for the facilities {_some(names)}."

"""Everything about a scenario but its demand: all that an online policy knows in advance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Flags, Floats, Ints
from leasewise.model.calendar import Calendar
from leasewise.model.holdings import Held
from leasewise.model.offers import Offer, Rules, Terms
from leasewise.model.places import Places, distances_between
from leasewise.model.site_limits import LimitTable, SiteLimit


class Reach(NamedTuple):
    """Each client's facilities, nearest first, so that a scan can stop at the first that cannot matter.

    `cost[client, rank]` is one client's trip to `facility[client, rank]`. It is infinite from the first
    facility out of reach, and in an extra last column that ends every scan.
    `offer_at[service, facility]` is -1 where the service is not offered.
    """

    facility: Ints
    cost: Floats
    offer_at: Ints


@dataclass(frozen=True, eq=False)
class Market:
    """Facilities are sorted by id and offers by service, then facility. Clients may be in any order.

    `distances` is clients by facilities, infinite for a pair that the distance table leaves out;
    `max_distance` is not applied to it. `horizon` is the number of days, if the settings state `end`.
    """

    facilities: Places
    clients: Places
    distances: Floats
    offers: tuple[Offer, ...]
    rules: Rules
    calendar: Calendar
    horizon: int | None = None
    site_limits: tuple[SiteLimit, ...] = ()

    def with_clients(self, new: Places) -> "Market":
        """This market with clients added at the end, measured by their coordinates."""
        assert new.coordinates is not None
        known = np.zeros((0, 2)) if self.clients.coordinates is None else self.clients.coordinates
        clients = Places(self.clients.ids + new.ids, np.vstack([known, new.coordinates]), new.on_globe)
        distances = np.vstack([self.distances, distances_between(new, self.facilities)])
        return replace(self, clients=clients, distances=distances)

    def for_clients(self, clients: Places, distances: Floats, trip_cost: Floats, reach: Reach) -> "Market":
        """The same offers for other clients, whose trips are already worked out."""
        market = replace(self, clients=clients, distances=distances)
        kept = (
            "services",
            "offer_index",
            "offer_facility",
            "offer_service",
            "terms",
            "limit_table",
            "is_plain",
        )
        vars(market).update({name: getattr(self, name) for name in kept}, trip_cost=trip_cost, reach=reach)
        return market

    @cached_property
    def services(self) -> tuple[str, ...]:
        return tuple(sorted({offer.service for offer in self.offers}))

    @cached_property
    def offer_index(self) -> dict[tuple[str, str], int]:
        """Positions in `offers`, by (facility, service)."""
        return {(offer.facility, offer.service): position for position, offer in enumerate(self.offers)}

    @cached_property
    def offer_facility(self) -> Ints:
        return np.array([self.facilities.index[offer.facility] for offer in self.offers], dtype=np.int64)

    @cached_property
    def offer_service(self) -> Ints:
        index = {service: position for position, service in enumerate(self.services)}
        return np.array([index[offer.service] for offer in self.offers], dtype=np.int64)

    @cached_property
    def terms(self) -> Terms:
        return Terms.of(self.offers, self.rules)

    @cached_property
    def limit_table(self) -> LimitTable:
        return LimitTable.of(self.site_limits, self.offers)

    def limits_over(self, first_day: int, days: int) -> Floats:
        """By offer and day, the most that can be served; infinite where there is no limit."""
        return self.limit_table.over(self.calendar.origin + first_day, days)

    @cached_property
    def unmet_prices(self) -> Floats:
        """By service; infinite where all demand must be served."""
        return np.array([self.rules.unmet_price(service) for service in self.services], dtype=np.float64)

    @cached_property
    def is_plain(self) -> bool:
        """Whether it has no capacity, limit, lead time or price for unmet demand, as in the paper."""
        has_sizes = np.isfinite(self.terms.capacity).any() or self.terms.lead.any()
        return not (has_sizes or self.site_limits or np.isfinite(self.unmet_prices).any())

    def can_fill_up(self, leases: Iterable[Held] = ()) -> Flags:
        """By service: whether an offer, a limit or one of these leases has a finite capacity above 0."""
        limit = self.limit_table.limit
        finite = np.isfinite(self.terms.capacity).sum(axis=1) + ((limit > 0) & (limit < np.inf)).sum(axis=1)
        finite[[lease.offer for lease in leases if lease.capacity < np.inf]] = 1
        return np.bincount(self.offer_service, finite, len(self.services)) > 0

    @cached_property
    def trip_cost(self) -> Floats:
        """One client's trip to each facility; infinite where it is out of reach."""
        within = np.isfinite(self.distances)
        if self.rules.max_distance is not None:
            within &= self.distances <= self.rules.max_distance
        cost = np.full(self.distances.shape, np.inf)
        return np.multiply(self.distances, self.rules.cost_per_distance, out=cost, where=within)

    @cached_property
    def reach(self) -> Reach:
        offer_at = np.full((len(self.services), len(self.facilities)), -1, dtype=np.int32)
        offer_at[self.offer_service, self.offer_facility] = np.arange(len(self.offers))
        return Reach(*sorted_by_distance(self.distances, self.trip_cost), offer_at)


def sorted_by_distance(distances: Floats, trip_cost: Floats) -> tuple[Ints, Floats]:
    """The `facility` and `cost` of a `Reach`."""
    facility = np.zeros((len(distances), distances.shape[1] + 1), dtype=np.int32)
    facility[:, :-1] = np.argsort(distances, axis=1)
    # Ties go to the lower id. A stable sort is several times slower, so only rows with a tie get one.
    ascending = np.sort(distances, axis=1)
    tied = np.flatnonzero((ascending[:, 1:] == ascending[:, :-1]).any(axis=1))
    facility[tied, :-1] = np.argsort(distances[tied], axis=1, kind="stable")
    cost = np.full(facility.shape, np.inf)
    cost[:, :-1] = trip_cost
    cost.sort(axis=1)
    return facility, cost

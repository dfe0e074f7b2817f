"""The ledger's entries as the three tables that users see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from leasewise.model.arrays import Ints
from leasewise.model.ledger import Entry
from leasewise.model.market import Market

_REASON_COLUMNS = {
    "reason": pl.String,
    "expected_demand": pl.Float64,
    "expected_travel_saved": pl.Float64,
    "expected_fees_saved": pl.Float64,
}


@dataclass(frozen=True, eq=False)
class Statement:
    """Runs of days, each with the market that priced it: live operation may change prices between runs."""

    periods: Sequence[tuple[Market, Sequence[Entry]]]

    def cost(self, kind: str) -> float:
        """The sum of `lease_cost`, `travel_cost` or `fee_cost`."""
        return math.fsum(getattr(entry, kind) for _, entries in self.periods for entry in entries)

    @cached_property
    def purchases(self) -> pl.DataFrame:
        return pl.concat(_purchases(*period) for period in self.periods)

    @cached_property
    def assignments(self) -> pl.DataFrame:
        return pl.concat(_assignments(*period) for period in self.periods)

    @cached_property
    def dormant_fees(self) -> pl.DataFrame:
        return pl.concat(_dormant_fees(*period) for period in self.periods)


def _purchases(market: Market, entries: Sequence[Entry]) -> pl.DataFrame:
    orders = [order for entry in entries for order in entry.orders]
    leases = [market.offers[order.offer].leases[order.lease] for order in orders]
    reasons = {
        name: pl.Series([order.reason[position] for order in orders], dtype=kind)
        for position, (name, kind) in enumerate(_REASON_COLUMNS.items())
    }
    return pl.DataFrame(
        {
            **_offer_columns(market, np.array([order.offer for order in orders], dtype=np.int64)),
            "lease": pl.Series([lease.name for lease in leases], dtype=pl.String),
            "start": market.calendar.column(np.array([order.day for order in orders])),
            "end": market.calendar.column(_joined([entry.last_days for entry in entries])),
            "price": pl.Series([float(lease.price) for lease in leases], dtype=pl.Float64),
            **reasons,
        }
    )


def _dormant_fees(market: Market, entries: Sequence[Entry]) -> pl.DataFrame:
    days = _joined([np.full(len(entry.fees), entry.day) for entry in entries])
    return pl.DataFrame(
        {
            "date": market.calendar.column(days),
            **_offer_columns(market, _joined([entry.fee_offers for entry in entries])),
            "fee": np.concatenate([np.zeros(0), *(entry.fees for entry in entries)]),
        }
    )


def _assignments(market: Market, entries: Sequence[Entry]) -> pl.DataFrame:
    width = max((entry.visits.shape[1] for entry in entries), default=1)
    visits = _stacked([entry.visits for entry in entries], width)
    services = _stacked([entry.demand.services for entry in entries], width)
    row, column = np.nonzero(visits >= 0)
    facility = visits[row, column]
    service = _names(market.services, services[row, column])
    if width > 1:
        shared = pl.DataFrame({"row": row, "facility": facility, "service": service})
        shared = shared.group_by("row", "facility", maintain_order=True).agg(pl.col("service").str.join("|"))
        row, facility, service = shared["row"].to_numpy(), shared["facility"].to_numpy(), shared["service"]
    client = _joined([entry.demand.client for entry in entries])[row]
    count = np.concatenate([np.zeros(0), *(entry.demand.amount for entry in entries)])[row]
    return pl.DataFrame(
        {
            "date": market.calendar.column(_joined([entry.demand.day for entry in entries])[row]),
            "client": _names(market.clients.ids, client),
            "service": service,
            "facility": _names(market.facilities.ids, facility),
            "count": count,
            "distance": market.distances[client, facility],
            "cost": count * market.trip_cost[client, facility],
        }
    )


def _offer_columns(market: Market, offers: Ints) -> dict[str, pl.Series]:
    return {
        "facility": _names(market.facilities.ids, market.offer_facility[offers]),
        "service": _names(market.services, market.offer_service[offers]),
    }


def _names(names: Sequence[str], positions: Ints) -> pl.Series:
    return pl.Series(names, dtype=pl.String).gather(positions)


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int32), *parts])


def _stacked(parts: list[Ints], width: int) -> Ints:
    stack = np.full((sum(map(len, parts)), width), -1, dtype=np.int32)
    first = 0
    for part in parts:
        stack[first : first + len(part), : part.shape[1]] = part
        first += len(part)
    return stack

"""Where live operation stands."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from leasewise.live.record import Record
from leasewise.model.calendar import Date
from leasewise.model.demand import no_demand
from leasewise.model.ledger import post
from leasewise.model.statement import Statement, offer_columns

DAYS_AHEAD = 7


@dataclass(frozen=True, eq=False)
class Status:
    """`held` and `expiring` have facility, service and until; `fees_due` is like `dormant_fees`.

    `next_day` is None before a first day that no setting fixes, and after `end`.
    """

    policy: str
    last_day: Date | None
    next_day: Date | None
    total: float
    lease_cost: float
    travel_cost: float
    fee_cost: float
    held: pl.DataFrame
    expiring: pl.DataFrame
    fees_due: pl.DataFrame

    def summary(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value.to_dicts() if isinstance(value, pl.DataFrame) else value
            for name, value in values.items()
        }


def status_of(record: Record, days: int = DAYS_AHEAD) -> Status:
    day = record.next_day
    market, (periods, holdings) = record.terms(day).market, record.replay(0, day)
    offers = np.flatnonzero(holdings.leased_until >= day)
    offers = offers[np.argsort(holdings.leased_until[offers], kind="stable")]
    until = holdings.leased_until[offers]
    held = pl.DataFrame({**offer_columns(market, offers), "until": market.calendar.column(until)})
    stop = min(day + days, market.horizon or day + days) if record.has_start else day
    coming = [post(market, holdings, later, no_demand(), []) for later in range(day, stop)]
    spent = Statement(periods)
    costs = [spent.cost(kind) for kind in ("lease_cost", "travel_cost", "fee_cost")]
    return Status(
        record.setup["policy"],
        market.calendar.label(day - 1) if day else None,
        market.calendar.label(day) if record.has_start and day != market.horizon else None,
        costs[0] + costs[1] + costs[2],
        costs[0],
        costs[1],
        costs[2],
        held,
        held.filter(until < stop),
        Statement([(market, coming)]).dormant_fees,
    )

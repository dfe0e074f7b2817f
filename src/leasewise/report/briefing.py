"""A plan, what it is set against, and the tables that sum it up."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from leasewise.model.result import HINDSIGHT, OWN_PLAN, Result

_OFFER = ["facility", "service"]


def title_of(result: Result) -> str:
    return {HINDSIGHT: "best in hindsight", OWN_PLAN: "your own plan"}.get(result.policy, result.policy)


@dataclass(frozen=True, eq=False)
class Briefing:
    """`plan` is `hindsight` or one of `policies`."""

    plan: Result
    hindsight: Result | None
    policies: tuple[Result, ...]

    def named(self, policy: str) -> Result | None:
        return next((result for result in self.policies if result.policy == policy), None)

    @cached_property
    def costs(self) -> pl.DataFrame:
        results = [*filter(None, [self.hindsight]), *sorted(self.policies, key=lambda result: result.total)]
        rows = [
            (
                title_of(r),
                r.total,
                r.lease_cost,
                r.travel_cost,
                r.fee_cost,
                1.0 if r is self.hindsight else r.ratio,
            )
            for r in results
        ]
        figures = dict.fromkeys(("total", "leases", "travel", "fees", "ratio"), pl.Float64)
        return pl.DataFrame(rows, {"plan": pl.String, **figures}, orient="row")

    @cached_property
    def visits(self) -> pl.DataFrame:
        """The assignments, with a row for each service of a shared visit."""
        visits = self.plan.assignments
        if visits["service"].str.contains("|", literal=True).any():
            visits = visits.with_columns(pl.col("service").str.split("|")).explode("service")
        return visits

    @cached_property
    def trips(self) -> pl.DataFrame:
        """Distances by service, each trip counted once for every client who makes it."""
        count, distance = pl.col("count"), pl.col("distance")
        by_distance = self.visits.group_by("service", "distance").agg(count.sum()).sort("distance")
        return (
            by_distance.group_by("service")
            .agg(
                clients=count.sum(),
                mean=(count * distance).sum() / count.sum(),
                percentile_90=distance.filter(count.cum_sum() >= (0.9 - 1e-12) * count.sum()).first(),
                longest=distance.max(),
            )
            .sort("service")
        )

    @cached_property
    def unused_offers(self) -> pl.DataFrame:
        """Offers that paid fees and served no one, with any leases that were bought there to avoid more."""
        fees = self.plan.dormant_fees.group_by(_OFFER).agg(fees=pl.col("fee").sum())
        leases = self.plan.purchases.group_by(_OFFER).agg(leases=pl.col("price").sum())
        return (
            fees.filter(pl.col("fees") > 0)
            .join(self.visits.select(_OFFER).unique(), on=_OFFER, how="anti")
            .join(leases, on=_OFFER, how="left")
            .fill_null(0.0)
            .with_columns(total=pl.col("fees") + pl.col("leases"))
            .sort(["total", *_OFFER], descending=[True, False, False])
        )

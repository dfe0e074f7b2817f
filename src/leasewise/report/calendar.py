"""The lease calendar, and the demand that goes above it."""

from typing import NamedTuple

import polars as pl

from leasewise.report import vega
from leasewise.report.briefing import Briefing
from leasewise.report.vega import Spec, Timeline, field

SITES_PER_PAGE = 40
_MOST_MARKS = 40_000
_MOST_POINTS = 800
_MARGIN = {"minExtent": 96, "maxExtent": 96, "labelLimit": 88, "title": None}  # Lines the two charts up.
_SAME_SERVICE = {"filter": "datum.s == service"}
_ON_PAGE = {"filter": f"datum.s == service && floor(datum.rank / {SITES_PER_PAGE}) == page"}


class LeaseCalendar(NamedTuple):
    spec: Spec
    sites_shown: list[int]  # By service.
    sites_left_out: int


def numbered(services: list[str]) -> pl.Expr:
    return pl.col("service").replace_strict(services, range(len(services)), return_dtype=pl.Int64).alias("s")


def lease_spans(briefing: Briefing, timeline: Timeline, services: list[str]) -> pl.DataFrame:
    """Leases bought and held at the start, each from day `a` up to day `b`, with its length `n` (0 if held)."""
    scenario = briefing.plan.scenario
    first, stop = timeline.index("start"), timeline.index("end") + 1
    bought = briefing.plan.purchases.join(
        _lease_days(briefing), on=["facility", "service", "lease"], how="left"
    )
    bought = bought.select(
        "facility", "service", "price", a=first, b=stop, n=pl.col("days").fill_null(stop - first)
    )
    offers = scenario.market.offers
    held = [
        (offers[n].facility, offers[n].service, 0.0, 0, until + 1, 0)
        for n, until in scenario.held.items()
        if until >= 0
    ]
    spans = pl.concat([pl.DataFrame(held, bought.schema, orient="row"), bought])
    return spans.with_columns(numbered(services), pl.col("b").clip(upper_bound=timeline.days))


def _lease_days(briefing: Briefing) -> pl.DataFrame:
    offers = briefing.plan.scenario.market.offers
    rows = [
        (offer.facility, offer.service, lease.name, lease.days) for offer in offers for lease in offer.leases
    ]
    schema = {"facility": pl.String, "service": pl.String, "lease": pl.String, "days": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


def demand_chart(briefing: Briefing, timeline: Timeline, services: list[str]) -> Spec:
    step = -(-timeline.days * max(1, len(services) // 10) // _MOST_POINTS)
    starts = pl.DataFrame({"day": range(0, timeline.days, step)})
    daily = briefing.visits.group_by("service", "date").agg(pl.col("count").sum())
    sums = daily.group_by(numbered(services), day=timeline.index("date") // step * step).agg(
        pl.col("count").sum()
    )
    length = (timeline.days - pl.col("day")).clip(upper_bound=step)
    table = (
        starts.join(pl.DataFrame({"s": range(len(services))}), how="cross")
        .join(sums, on=["s", "day"], how="left")
        .with_columns((pl.col("count").fill_null(0.0) / length).round_sig_figs(5))
    )
    closing = table.filter(pl.col("day") == pl.col("day").max()).with_columns(
        day=pl.lit(timeline.days, pl.Int64)
    )
    body = {
        "data": vega.numbers(pl.concat([table, closing]).sort("s", "day")),
        "transform": [_SAME_SERVICE, {"calculate": timeline.position("datum.day"), "as": "when"}],
        "mark": {"type": "area", "interpolate": "step-after", "color": vega.GREY},
        "encoding": {
            "x": timeline.axis("when", grid=False),
            "y": field("count", axis={**_MARGIN, "labelExpr": vega.SHORT_NUMBERS, "tickCount": 3}),
        },
        "title": {"text": "Clients a day", "anchor": "start", "fontSize": 12, "fontWeight": "normal"},
    }
    return vega.chart(body, "Demand per day", 80)


def lease_calendar(
    briefing: Briefing, timeline: Timeline, services: list[str], spans: pl.DataFrame
) -> LeaseCalendar:
    """Sites come in pages, those with the most spent on leases first, for as many as the file has room for."""
    fees = briefing.plan.dormant_fees.select("facility", numbered(services), "fee", a=timeline.index("date"))
    marks = pl.concat([spans.select("s", "facility", "price"), fees.select("s", "facility", price=0.0)])
    sites = (
        marks.group_by("s", "facility")
        .agg(pl.col("price").sum(), marks=pl.len())
        .sort(["price", "facility", "s"], descending=[True, False, False])
        .with_columns(rank=pl.int_range(pl.len()).over("s"))
        .sort("rank", "s")
    )
    kept = sites.filter((pl.col("marks").cum_sum() <= _MOST_MARKS) | (pl.col("rank") == 0)).with_row_index(
        "site"
    )
    keys = kept.select("s", "facility", "rank", "site")
    lookup = {
        "lookup": "site",
        "from": {"data": vega.values(kept.select("site", "facility")), "key": "site", "fields": ["facility"]},
    }
    start = {"calculate": timeline.label("datum.a"), "as": "date"}
    rows = field(
        "facility",
        "nominal",
        sort={"field": "rank", "op": "min"},
        axis={**_MARGIN, "ticks": False, "labelFontSize": 11},
    )
    length_label = "datum.value == 0 ? 'already held' : datum.value + (datum.value == 1 ? ' day' : ' days')"
    lengths = sorted(spans["n"].unique())
    leases = {
        "data": vega.numbers(
            spans.join(keys, on=["s", "facility"]).select("s", "rank", "site", "a", "b", "n", "price")
        ),
        "transform": [
            _ON_PAGE,
            lookup,
            start,
            {"calculate": timeline.position("datum.a"), "as": "from"},
            {"calculate": timeline.position("datum.b"), "as": "to"},
        ],
        "mark": {
            "type": "bar",
            "height": 11,
            "stroke": "white",
            "strokeWidth": {"expr": "datum.n > 6 ? 0.7 : 0"},
        },
        "encoding": {
            "x": timeline.axis("from"),
            "x2": {"field": "to"},
            "y": rows,
            "fill": field(
                "n",
                "ordinal",
                scale={"domain": lengths, "scheme": {"name": "viridis", "extent": [0.8, 0]}},
                legend={
                    "labelExpr": length_label,
                    "columns": 4,
                    "labelFontSize": 11,
                    "columnPadding": 4,
                    "labelOffset": 2,
                    "symbolLimit": 8,
                    "symbolStrokeWidth": 0,
                },
            ),
            "tooltip": [
                field("facility", "nominal"),
                field("date", "nominal"),
                field("n", title="days"),
                field("price", format=",.2f"),
            ],
        },
    }
    fee_marks = {
        "data": vega.numbers(fees.join(keys, on=["s", "facility"]).select("s", "rank", "site", "a", "fee")),
        "transform": [
            _ON_PAGE,
            lookup,
            start,
            {"calculate": timeline.position("datum.a + 0.5"), "as": "from"},
        ],
        "mark": {
            "type": "point",
            "shape": "triangle-down",
            "filled": True,
            "size": 22,
            "color": vega.VERMILION,
        },
        "encoding": {
            "x": field("from", timeline.axis("from")["type"]),
            "y": rows,
            "tooltip": [field("facility", "nominal"), field("date", "nominal"), field("fee", format=",.2f")],
        },
    }
    shown = [int((kept["s"] == service).sum()) for service in range(len(services))]
    height = 15 * min(max(*shown, 2), SITES_PER_PAGE)
    spec = vega.chart({"layer": [leases, fee_marks]}, "Leases and dormant fees by facility", height)
    return LeaseCalendar(spec, shown, sites.height - kept.height)

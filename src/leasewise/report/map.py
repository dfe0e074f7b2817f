"""The map: which sites are leased on a day, and who travels where."""

from typing import NamedTuple

import numpy as np
import polars as pl

from leasewise.model.places import Places
from leasewise.report import vega
from leasewise.report.briefing import Briefing
from leasewise.report.calendar import numbered
from leasewise.report.vega import Spec, Timeline, field

_MOST_ROUTES = 40_000
_MOST_CLIENTS = 6_000
_TODAY = {"filter": "datum.s == service && datum.a <= day && day < datum.b"}


class LeaseMap(NamedTuple):
    spec: Spec
    step: int  # Between the days that can be shown.
    busiest_day: int  # With the most travel.
    clients_left_out: int


def lease_map(
    briefing: Briefing, timeline: Timeline, services: list[str], spans: pl.DataFrame
) -> LeaseMap | None:
    """None if there are no coordinates to draw."""
    market = briefing.plan.scenario.market
    sites = _points(market.facilities, market.facilities)
    if sites.is_empty():
        return None
    busy = briefing.demand.group_by(name="client").agg(count=(pl.col("served") + pl.col("unmet")).sum())
    placed = _points(market.clients, market.facilities).join(busy, on="name")
    clients = placed.sort(["count", "name"], descending=[True, False]).head(_MOST_CLIENTS).drop("count")
    step = max(1, briefing.visits.height // (10 * _MOST_ROUTES))
    visits = (
        briefing.visits.filter(timeline.index("date") % step == 0)
        .join(clients.select(client="name", c="id"), on="client")
        .join(sites.select(facility="name", f="id"), on="facility")
        .group_by(numbered(services), "c", "f", a=timeline.index("date"))
        .agg(pl.col("count").sum())
    )
    while (routes := _runs(visits, step)).height > _MOST_ROUTES and step < timeline.days:
        step *= 2
    leased = _merged(spans.join(sites.select(facility="name", f="id"), on="facility"), step)
    shown = briefing.visits.filter(timeline.index("date") % step == 0, service=services[0])
    daily = shown.group_by(a=timeline.index("date")).agg(pl.col("cost").sum()).sort("cost", "a")

    at = {"longitude": field("x"), "latitude": field("y")}
    size = float(np.clip(9000 / sites.height, 40, 170))
    thickest = float(np.clip(35 / np.sqrt(clients.height + 1), 1, 5))

    def find(key: str, data: str, names: list[str]) -> Spec:
        return {
            "lookup": key,
            "from": {"data": {"name": data}, "key": "id", "fields": ["x", "y", "name"]},
            "as": names,
        }

    layers: list[Spec] = [
        {
            "data": {"name": "clients"},
            "mark": {"type": "circle", "size": 9, "color": vega.GREY},
            "encoding": at,
        },
        {
            "data": vega.numbers(routes),
            "transform": [
                _TODAY,
                find("c", "clients", ["x", "y", "client"]),
                find("f", "sites", ["x2", "y2", "facility"]),
            ],
            "mark": {"type": "rule", "color": vega.ORANGE, "strokeCap": "round"},
            "encoding": {
                **at,
                "longitude2": {"field": "x2"},
                "latitude2": {"field": "y2"},
                "strokeWidth": field(
                    "count", scale={"type": "sqrt", "range": [thickest / 7, thickest]}, legend=None
                ),
                "tooltip": [
                    field("client", "nominal"),
                    field("facility", "nominal"),
                    field("count", title="a day, on average"),
                ],
            },
        },
        {
            "data": {"name": "sites"},
            "mark": {
                "type": "point",
                "shape": "square",
                "size": size / 3,
                "color": vega.GREY,
                "strokeWidth": 1,
            },
            "encoding": {**at, "tooltip": field("name", "nominal")},
        },
        {
            "data": vega.numbers(leased),
            "transform": [_TODAY, find("f", "sites", ["x", "y", "name"])],
            "mark": {"type": "square", "size": size, "color": vega.BLUE, "stroke": "white", "opacity": 1},
            "encoding": {**at, "tooltip": field("name", "nominal")},
        },
    ]
    if sites.height <= 40:
        label = {"type": "text", "dy": -13, "fontSize": 11, "limit": 90, "color": vega.INK}
        layers.append({**layers[-1], "mark": label, "encoding": {**at, "text": field("name", "nominal")}})
    # The corners fix the frame, whatever the day shows and even if all places are in a line.
    corners = _corners(pl.concat([sites, clients]))
    layers.append({"data": vega.values(corners), "mark": {"type": "circle", "opacity": 0}, "encoding": at})
    body = {
        "datasets": {"sites": sites.to_dicts(), "clients": clients.to_dicts()},
        "projection": {"type": "identity", "reflectY": True},
        "title": {"text": {"expr": timeline.label("day")}, "anchor": "start", "fontSize": 13},
        "layer": layers,
    }
    spec = vega.chart(body, "Leased sites and trips on one day", 480 if sites.height <= 100 else 720)
    return LeaseMap(spec, step, int(daily["a"][-1]) if daily.height else 0, placed.height - clients.height)


def _points(places: Places, facilities: Places) -> pl.DataFrame:
    """Positions on a flat sheet, on which the facilities span about 1,000 units."""
    if places.coordinates is None or facilities.coordinates is None:
        return pl.DataFrame(schema={"id": pl.Int64, "name": pl.String, "x": pl.Float64, "y": pl.Float64})
    known = facilities.coordinates[~np.isnan(facilities.coordinates).any(axis=1)]

    def flat(coordinates: np.ndarray) -> np.ndarray:
        offset = coordinates - known[0]
        if not facilities.on_globe:
            return offset
        east = ((offset[:, 1] + 180) % 360 - 180) * np.cos(np.radians(known[:, 0].mean()))
        return np.column_stack([east, offset[:, 0]])

    x, y = (flat(places.coordinates) * 1000 / (np.ptp(flat(known), axis=0).max() or 1)).round(1).T
    table = pl.DataFrame(
        {"id": range(len(places)), "name": pl.Series(places.ids, dtype=pl.String), "x": x, "y": y}
    )
    return table.filter(pl.col("x").is_not_nan())


def _corners(points: pl.DataFrame) -> pl.DataFrame:
    xy = points.select("x", "y").to_numpy()
    margin = 0.06 * (np.ptp(xy, axis=0).max() or 1)
    return pl.DataFrame(
        np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin]), ["x", "y"], orient="row"
    )


def _runs(visits: pl.DataFrame, step: int) -> pl.DataFrame:
    """Every `step`-th day's trips, with each run of days on one route as a single row."""
    route = ("s", "c", "f")
    shown = visits.filter(pl.col("a") % step == 0).sort(*route, "a")
    run = pl.col("a") // step - pl.int_range(pl.len())
    runs = shown.group_by(*route, run.alias("run"), maintain_order=True)
    return runs.agg(
        pl.col("a").min(), pl.col("count").mean().round_sig_figs(3), b=pl.col("a").max() + 1
    ).drop("run")


def _merged(spans: pl.DataFrame, step: int) -> pl.DataFrame:
    """Back-to-back leases as one, counting only the days that can be shown."""
    spans = (
        spans.with_columns(-(-pl.col("a", "b") // step) * step)
        .filter(pl.col("a") < pl.col("b"))
        .sort("s", "f", "a")
    )
    is_new = (pl.col("a") > pl.col("b").cum_max().shift().over("s", "f")).fill_null(True)
    runs = spans.with_columns(run=is_new).group_by("s", "f", pl.col("run").cum_sum(), maintain_order=True)
    return runs.agg(pl.col("a").min(), pl.col("b").max()).drop("run")

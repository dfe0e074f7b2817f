"""A study's page of charts."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from leasewise.model.result import HINDSIGHT
from leasewise.policies import POLICY_NAMES
from leasewise.report import vega
from leasewise.report.page import render
from leasewise.report.vega import Spec, field
from leasewise.research.table import setting_columns, with_intervals

_COLOURS = (vega.VERMILION, vega.ORANGE, vega.GREY, vega.PURPLE, vega.GREEN, vega.SKY, vega.BLUE, vega.INK)
_SHAPES = ("triangle-up", "triangle-down", "cross", "diamond", "triangle-right", "square", "circle", "stroke")
_STYLES = dict(zip((*POLICY_NAMES, HINDSIGHT), zip(_COLOURS, _SHAPES, strict=True), strict=True))
_TITLES = {"ratio": "cost over the best plan", "total": "total cost"}


def study_page(title: str, table: pl.DataFrame) -> str:
    sections = list(_sections(table))
    specs = {
        f"chart{n}-{m}": spec
        for n, section in enumerate(sections)
        for m, spec in enumerate(section["charts"])
    }
    return render(
        "study.html",
        title=title,
        sections=sections,
        specs=specs,
        table=table,
        failed=table.filter(status="failed"),
    )


def _sections(table: pl.DataFrame) -> Iterator[dict[str, Any]]:
    for (grid, scenario), rows in table.group_by("grid", "scenario", maintain_order=True):
        policies = rows.filter(pl.col("policy") != HINDSIGHT)
        varied = [name for name in setting_columns(table) if rows[name].n_unique() > 1]
        for name in varied:
            charts = [sweep_chart(policies, name, "ratio"), sweep_chart(rows, name, "total")]
            others = [other for other in varied if other != name]
            yield {"title": f"{grid}: {scenario}, by {name}", "averaged": others, "charts": charts}
        if not varied:
            yield {"title": f"{grid}: {scenario}", "averaged": [], "charts": [policy_chart(policies)]}


def _by_policy(means: pl.DataFrame) -> Spec:
    names = [name for name in _STYLES if name in means["policy"]]
    colours, shapes = ([_STYLES[name][part] for name in names] for part in (0, 1))
    return {
        "color": field("policy", "nominal", scale={"domain": names, "range": colours}, legend={"columns": 4}),
        "shape": field("policy", "nominal", scale={"domain": names, "range": shapes}),
    }


def _value_axis(means: pl.DataFrame, value: str) -> Spec:
    least, most = means["low"].to_numpy().min(initial=float("inf")), means["high"].to_numpy().max(initial=0)
    scale = {"type": "log", "nice": False} if 0 < 3 * least < most else {"zero": False}
    return {
        "scale": scale | {"padding": 8},
        "axis": {"title": _TITLES[value], "labelExpr": vega.SHORT_NUMBERS, "labelOverlap": True},
    }


def _tooltip() -> list[Spec]:
    return [
        field("policy", "nominal"),
        *(field(name, format=",.3f") for name in ("mean", "low", "high")),
        field("seeds"),
    ]


def sweep_chart(rows: pl.DataFrame, name: str, value: str) -> Spec:
    means = with_intervals(rows, [name, "policy"], value).rename({name: "setting"})
    x = field("setting", "ordinal", axis={"title": name, "labelAngle": 0}, scale={"padding": 0.3})
    style, axis = _by_policy(means), _value_axis(means, value)
    mean = {"x": x, "y": field("mean", **axis), "color": style["color"]}
    layers = [
        {"mark": {"type": "line", "strokeWidth": 1.5}, "encoding": mean},
        {
            "mark": {"type": "rule", "strokeWidth": 2},
            "encoding": mean | {"y": field("low", **axis), "y2": {"field": "high"}},
        },
        {
            "mark": {"type": "point", "filled": True, "size": 60, "opacity": 1},
            "encoding": mean | style | {"tooltip": _tooltip()},
        },
    ]
    return vega.chart({"data": vega.values(means), "layer": layers}, f"{_TITLES[value]} by {name}", 240)


def policy_chart(rows: pl.DataFrame) -> Spec:
    means = with_intervals(rows, ["policy"], "ratio").sort("mean")
    y, axis = field("policy", "nominal", sort=None, axis={"title": None}), _value_axis(means, "ratio")
    point = {"x": field("mean", **axis), "y": y, "tooltip": _tooltip()}
    layers = [
        {
            "mark": {"type": "rule", "strokeWidth": 2, "color": vega.BLUE},
            "encoding": {"x": field("low", **axis), "x2": {"field": "high"}, "y": y},
        },
        {"mark": {"type": "circle", "size": 70, "opacity": 1, "color": vega.BLUE}, "encoding": point},
    ]
    return vega.chart(
        {"data": vega.values(means), "layer": layers},
        "Each policy's cost over the best plan",
        22 * max(means.height, 1),
    )

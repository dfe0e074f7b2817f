"""Charts of what each plan costs, and when."""

import numpy as np
import polars as pl

from leasewise.model.result import OWN_PLAN, statement_of
from leasewise.report import vega
from leasewise.report.briefing import Briefing, title_of
from leasewise.report.vega import Spec, Timeline, field

_COLOURS = {"leases": vega.BLUE, "travel": vega.SKY, "fees": vega.ORANGE, "unmet": vega.VERMILION}
_MOST_POINTS = 400


def cost_chart(briefing: Briefing) -> Spec:
    costs = briefing.costs.unique("plan", keep="first", maintain_order=True)
    names = [name for name in _COLOURS if name != "unmet" or costs["unmet"].sum() > 0]
    parts = costs.unpivot(names, index="plan", variable_name="part", value_name="cost").with_row_index(
        "order"
    )
    colours = {"domain": names, "range": [_COLOURS[name] for name in names]}
    encoding = {
        "y": field("plan", "nominal", sort=None, axis={"title": None, "ticks": False, "labelPadding": 6}),
        "x": field("cost", axis={"title": None, "labelExpr": vega.SHORT_NUMBERS, "tickCount": 5}),
        "color": field("part", "nominal", scale=colours),
        "order": field("order"),
        "tooltip": [field("plan", "nominal"), field("part", "nominal"), field("cost", format=",.2f")],
    }
    body = {"data": vega.values(parts), "mark": {"type": "bar", "stroke": "white"}, "encoding": encoding}
    return vega.chart(body, f"Cost of each plan, split into {', '.join(names)}", 28 * costs.height)


def cumulative_chart(briefing: Briefing, timeline: Timeline) -> Spec:
    shown = (briefing.plan, briefing.hindsight, briefing.named("nearest"), briefing.named(OWN_PLAN))
    results = {title_of(result): result for result in shown if result}
    days = np.unique(np.linspace(0, timeline.days, _MOST_POINTS).round().astype(np.int64))
    lines = []
    for title, result in results.items():
        spent = np.append(0.0, np.cumsum(statement_of(result).daily_totals()))
        lines.append(pl.DataFrame({"plan": title, "day": days, "spent": spent[days].round(2)}))
    names = {"domain": list(results)}
    legend = {"symbolType": "stroke", "symbolSize": 600, "columns": 2}
    encoding = {
        "x": timeline.axis("when", grid=False),
        "y": field("spent", axis={"title": None, "labelExpr": vega.SHORT_NUMBERS, "tickCount": 5}),
        "color": field(
            "plan",
            "nominal",
            scale=names | {"range": [vega.BLUE, vega.INK, vega.VERMILION, vega.GREEN]},
            legend=legend,
        ),
        "strokeDash": field("plan", "nominal", scale=names | {"range": vega.DASHES}),
    }
    body = {
        "data": vega.values(pl.concat(lines)),
        "transform": [{"calculate": timeline.position("datum.day"), "as": "when"}],
        "mark": {"type": "line", "strokeWidth": 2.2},
        "encoding": encoding,
    }
    return vega.chart(body, "Money spent up to each day", 260)

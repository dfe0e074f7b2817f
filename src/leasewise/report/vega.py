"""What all charts share. They are Vega-Lite specifications, as plain data.

Users' text goes into them only as data, never into an expression.
"""

from typing import Any

import polars as pl

from leasewise.model.calendar import Calendar

Spec = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY = "#1c2733", "#8a949e"
DASHES = [[1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [4, 4], [1, 4]]
SHORT_NUMBERS = "replace(format(datum.value, abs(datum.value) < 1000 ? '~g' : '~s'), 'G', 'bn')"
MARGIN = {
    "minExtent": 96,
    "maxExtent": 96,
    "labelLimit": 88,
    "title": None,
}  # Lines charts up with each other.

_CONFIG = {
    "font": "system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#e6e9ec"},
    "legend": {"orient": "top", "labelFontSize": 12, "title": None, "symbolOpacity": 1},
}


def chart(body: Spec, description: str, height: int) -> Spec:
    frame = {"width": "container", "height": height, "autosize": {"type": "fit-x", "contains": "padding"}}
    return {"description": description, **frame, "config": _CONFIG, **body}


def values(table: pl.DataFrame) -> Spec:
    return {"values": table.to_dicts()}


def numbers(table: pl.DataFrame) -> Spec:
    """A table of numbers only, in a third of the space that JSON would take."""
    parse = dict.fromkeys(table.columns, "number")
    return {"values": table.write_csv().rstrip(), "format": {"type": "csv", "parse": parse}}


def field(name: str, kind: str = "quantitative", **more: Any) -> Spec:
    return {"field": name, "type": kind, **more}


def named_rows(name: str, order: str) -> Spec:
    axis = {**MARGIN, "ticks": False, "labelFontSize": 11}
    return field(name, "nominal", sort={"field": order, "op": "min"}, axis=axis)


class Timeline:
    """Puts day indices on an axis, as dates or as the user's day numbers."""

    def __init__(self, calendar: Calendar, days: int) -> None:
        self._calendar, self.days = calendar, days
        self._day_length = 86_400_000 if calendar.has_dates else 1

    def index(self, column: str) -> pl.Expr:
        return pl.col(column).cast(pl.Int64) - self._calendar.origin

    def position(self, day: str) -> str:
        """An expression for where the day index `day` lies on the axis."""
        return f"(({day}) + {self._calendar.origin}) * {self._day_length}"

    def label(self, day: str) -> str:
        position = self.position(day)
        return f"utcFormat({position}, '%Y-%m-%d')" if self._calendar.has_dates else f"'day ' + {position}"

    def axis(self, name: str, **axis: Any) -> Spec:
        first, last = ((self._calendar.origin + day) * self._day_length for day in (0, self.days))
        scale = {"domainMin": first, "domainMax": last, "nice": False}
        axis = {
            "title": None,
            "labelOverlap": True,
            "labelSeparation": 8,
            "labelFlush": True,
            "tickCount": min(self.days, 8),
            **axis,
        }
        if not self._calendar.has_dates:
            return field(name, scale=scale | {"zero": False}, axis={**axis, "format": "d", "tickMinStep": 1})
        pattern = "%b %Y" if self.days > 200 else "%d %b"
        return field(name, "temporal", scale=scale | {"type": "utc"}, axis=axis | {"format": pattern})

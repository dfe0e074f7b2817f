"""Writes `plan.xlsx`."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from leasewise.model.result import TABLES
from leasewise.report.briefing import Briefing
from leasewise.report.sentences import opening
from leasewise.report.sites import OFFER

_MOST_ROWS = 100_000  # A longer sheet is slow to write and to open.
_FIRST_EXCEL_DATE = date(1900, 3, 1)
_PATTERNS = {"ratio": "0.000", "utilisation": "0.0%", "share": "0.0%"}


def write_workbook(briefing: Briefing, path: Path) -> None:
    plan = briefing.plan
    notes = [*opening(briefing), *briefing.notes]
    sheets = {
        "costs": briefing.costs,
        "purchases": plan.purchases,
        "assignments": plan.assignments,
        "dormant_fees": plan.dormant_fees,
        "trips": briefing.trips,
        "unused_offers": briefing.unused_offers,
        "unmet": plan.unmet,
        "load": _with_limits(briefing),
        "utilisation": briefing.utilisation,
        "unmet_by_place": briefing.unmet_by_place,
        "held": briefing.held,
    }
    for name in TABLES:
        if (rows := sheets[name].height) > _MOST_ROWS:
            notes.append(f"The {rows:,} rows of {name} are too many for a sheet; they are in {name}.csv.")
            del sheets[name]

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        summary = book.add_worksheet("summary")
        summary.set_column(0, 0, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        summary.write_string(0, 0, plan.scenario.name, book.add_format({"bold": True, "font_size": 14}))
        for row, sentence in enumerate(notes, 2):
            summary.write_string(row, 0, sentence)
        for name, table in sheets.items():
            _write_sheet(book, name, table)


def _with_limits(briefing: Briefing) -> pl.DataFrame:
    """The load, with each day's site limit and utilisation."""
    day = pl.col("date").cast(pl.Int64) - briefing.plan.scenario.market.calendar.origin
    load = briefing.plan.load
    limited = load.with_columns(a=day).join_asof(
        briefing.limits.sort("a"), on="a", by=OFFER, check_sortedness=False
    )
    return limited.select(
        *load.columns,
        daily_limit=pl.when(pl.col("a") < pl.col("b")).then("limit"),
        utilisation=(pl.col("served") / pl.col("capacity")).fill_nan(None),
    )


def _write_sheet(book: Any, name: str, table: pl.DataFrame) -> None:
    """Each cell is written by its type, so that no id can become a formula, a link or a number."""
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1})
    for position, column in enumerate(table.get_columns()):
        width, pattern, write = 14, "0", sheet.write_number
        if column.dtype == pl.Date and (column < _FIRST_EXCEL_DATE).any():
            column = column.cast(pl.String)
        if column.dtype == pl.String:
            longest: Any = column.str.len_chars().max()
            width, pattern, write = min((longest or 0) + 2, 45), "@", sheet.write_string
        elif column.dtype == pl.Date:
            pattern, write = "yyyy-mm-dd", sheet.write_datetime
        elif column.dtype.is_float():
            width, pattern = 18, _PATTERNS.get(column.name, "#,##0.00")
        style = book.add_format({"num_format": pattern})
        sheet.set_column(position, position, max(width, len(column.name) + 4))
        sheet.write_string(0, position, column.name, heading)
        for row, value in enumerate(column.to_list(), 1):
            if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
                sheet.write_rich_string(
                    row, position, value[:1], style, value[1:], style
                )  # Else taken for XML.
            elif value is not None:
                write(row, position, value, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)

"""Turns a table's columns into checked values, under the scenario's conventions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.model.scenario import Spelling
from leasewise.tables.column import Column
from leasewise.tables.dates import Days, read_days
from leasewise.tables.faults import Faults
from leasewise.tables.limits import MAX_LEASE_DAYS, MIN_NUMBER
from leasewise.tables.numbers import decimal_mark_shown, read_numbers
from leasewise.tables.schema import COORDINATES
from leasewise.tables.table import Table

_NUMBER_COLUMNS = ("price", "fee", "count", "distance", "daily_capacity", "daily_limit", *COORDINATES)


@dataclass
class Reader:
    spelling: Spelling = field(default_factory=Spelling)
    are_dates: bool | None = None  # Settled by the first column of days that is read.
    faults: Faults = field(default_factory=Faults)
    usual_date_order: str | None = None  # What earlier files showed, for a column that fits several.

    def own_headers(self, table: str) -> Mapping[str, str]:
        return self.spelling.columns.get(table, {})

    def numbers(self, table: Table, column: Column, *, small: bool = False, optional: bool = False) -> Floats:
        decimal = self.spelling.decimal
        if decimal is None and (not table.plain_points or column.text.str.contains(",", literal=True).any()):
            # One file has one locale, so its other columns can settle one that fits both.
            marks = {decimal_mark_shown(table[name]) for name in _NUMBER_COLUMNS if name in table} - {None}
            decimal = marks.pop() if len(marks) == 1 else None
        return read_numbers(column, decimal, plain_points=table.plain_points, small=small, optional=optional)

    def amounts(
        self, table: Table, column: Column, remedy: str = "Write 0 or more.", *, optional: bool = False
    ) -> Floats:
        """Numbers that cannot be negative."""
        values = self.numbers(table, column, optional=optional)
        column.blame("Negative number", values < 0, f"is negative. {remedy}")
        tiny = (values > 0) & (values < MIN_NUMBER)
        column.blame(
            "Number too small",
            tiny,
            f"is below the limit of {MIN_NUMBER:.0e}. Write 0, or use a smaller unit.",
        )
        return np.where((values < 0) | tiny, np.nan, values + 0.0)

    def durations(self, table: Table, column: Column, least: int = 1) -> Floats:
        """Where `least` is 0, so is a blank."""
        values = self.numbers(table, column, optional=least == 0)
        values = np.where((column.text == "").to_numpy() & (least == 0), 0.0, values)
        bad = np.isfinite(values) & (
            (values < least) | (values > MAX_LEASE_DAYS) | (values != np.floor(values))
        )
        say = f"is no duration. Write a whole number from {least} to {MAX_LEASE_DAYS:,}."
        column.blame("Not a duration", bad, say)
        return np.where(bad, np.nan, values)

    def days(self, column: Column, *, optional: bool = False, likely: int | None = None) -> Days:
        days = read_days(
            column, self.spelling.date_order, optional=optional, likely=likely, usual=self.usual_date_order
        )
        if self.are_dates is None:
            self.are_dates = days.are_dates
        elif days.are_dates not in (None, self.are_dates):
            this, others = ("a date", "day numbers") if days.are_dates else ("a day number", "calendar dates")
            say = f"is {this}, but the scenario uses {others}. Use one kind everywhere."
            column.blame("Mixed kinds of date", days.is_read, say)
            return days._replace(is_read=np.zeros_like(days.is_read))
        return days

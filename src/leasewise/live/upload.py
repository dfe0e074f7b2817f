"""Reads one morning's demand, and works out which days it stands for."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from leasewise.live.record import Record
from leasewise.model.arrays import Ints
from leasewise.model.calendar import Date
from leasewise.model.demand import Demand, no_demand
from leasewise.model.errors import InputError
from leasewise.model.market import Market
from leasewise.tables.dates import label_of
from leasewise.tables.demand import blame_unreachable
from leasewise.tables.later import read_more_demand
from leasewise.tables.limits import MAX_DAYS
from leasewise.tables.reader import Reader
from leasewise.tables.schema import DEMAND, Layout
from leasewise.tables.settings import cells_of_mapping
from leasewise.tables.sources import any_source
from leasewise.tables.table import Table

LONGEST_UNCONFIRMED_GAP = 31
_UNDATED = Layout("demand", DEMAND.required[1:], ("date", *DEMAND.optional))


class Upload(NamedTuple):
    """`days` runs from the first day named to the last; one in between with no rows has no demand."""

    days: range
    table: Table | None
    row_days: Ints
    reader: Reader

    def demand(self, record: Record, days: range) -> tuple[Demand, Market]:
        """The rows of days that lie in one period, and its market with any new clients."""
        terms = record.terms(days[0])
        rows = np.flatnonzero((self.row_days >= days.start) & (self.row_days < days.stop))
        if self.table is None or len(rows) == 0:
            return no_demand(), terms.market
        table = replace(self.table, columns={n: c.take(rows) for n, c in self.table.columns.items()})
        ordinals = self.row_days[rows] + record.origin
        read, market = read_more_demand(table, self.reader, terms.market, terms.measured, ordinals)
        blame_unreachable(read, self.row_days[rows] >= record.next_day, market)
        self.reader.faults.stop_if_any()
        return read.demand(np.arange(len(rows)), record.origin, market.clients), market


def read_upload(record: Record, demand: Any, date: Date | str | None, confirm_gap: bool) -> Upload:
    """If the record has no start yet, this gives it one."""
    reader = Reader(record.terms(record.next_day).spelling, record.setup["are_dates"])
    stated = None
    if date is not None:
        [(_, cell)] = cells_of_mapping({"--date": date}, "the command", reader.faults)
        stated = int(reader.days(cell).ordinals[0])
    table = None
    if demand is not None:
        source = any_source(demand, "demand")
        if stated is None or not source.is_blank():
            layout = DEMAND if stated is None else _UNDATED
            table = source.table_with_either_headers(layout, reader.own_headers("demand"), reader.faults)
    if table:
        table.check_undated("date")
    ordinals = np.full(len(table) if table else 0, stated or 0)
    if table and "date" in table:
        ordinals = reader.days(table["date"], likely=stated).ordinals
        if stated is not None and not reader.faults:
            say = f"is not the day given with --date, {label_of(stated, reader.are_dates)}. Leave out one or the other."
            table["date"].blame("Another day", ordinals != stated, say)
    reader.faults.stop_if_any()
    named = np.unique(ordinals if stated is None else [stated])
    if len(named) == 0:
        raise InputError(
            "There is no demand row to take the day from. For a day with no demand, give --date."
        )
    if not record.has_start:
        record.change_setup(start=int(named[0]), are_dates=reader.are_dates)
    _check_dates(record, named - record.origin, confirm_gap)
    days = range(int(named[0]) - record.origin, int(named[-1]) - record.origin + 1)
    return Upload(days, table, ordinals - record.origin, reader)


def _check_dates(record: Record, days: Ints, confirm_gap: bool) -> None:
    label, horizon = record.calendar.label, record.terms(days[-1]).market.horizon
    if days[-1] < 0:
        raise InputError(f"{label(days[-1])} is before operation starts, on {label(0)}. Check the date.")
    if horizon is not None and days[-1] >= horizon:
        raise InputError(
            f"{label(days[-1])} is after the end that the scenario states, {label(horizon - 1)}. "
            "Check the date, or move or remove end and run: leasewise live update"
        )
    ahead = np.append(record.next_day - 1, days[days >= record.next_day])
    if max(ahead[-1] - ahead[0], days[-1] - days[0]) > MAX_DAYS:
        raise InputError(
            f"{label(min(days[0], ahead[0] + 1))} to {label(days[-1])} is more than {MAX_DAYS:,} days. Check the year."
        )
    gaps = np.diff(ahead)
    if not confirm_gap and gaps.max(initial=0) > LONGEST_UNCONFIRMED_GAP:
        at = int(gaps.argmax())
        raise InputError(
            f"{label(ahead[at + 1])} is {gaps[at]:,} days after {label(ahead[at])}, and fees would fall due for "
            "all of them. Check the date; if it is right, add --confirm-gap."
        )

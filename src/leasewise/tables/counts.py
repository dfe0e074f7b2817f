"""Turns running totals, and weekly or monthly figures, into daily counts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from leasewise.model.arrays import Flags, Floats, Ints
from leasewise.model.demand import Demand, widened
from leasewise.tables.demand import DemandRows
from leasewise.tables.limits import MAX_ROWS
from leasewise.tables.reader import Reader

_ROUNDING = 1e-9  # Of a running total. Adding up earlier days is not exact.
_TOTALS = ("weekly-total", "monthly-total")


def daily_rows(rows: DemandRows, reader: Reader, earlier: Callable[[], Demand] | None = None) -> DemandRows:
    """The rows as the `counts` setting says. `earlier` gives the demand that running totals go on from."""
    counts = reader.spelling.counts
    if counts in (None, "daily") or not rows.is_sound.all() or len(rows.table) == 0:
        return rows
    if counts == "cumulative":
        return _differences(rows, earlier() if earlier else None)
    lengths = period_lengths(rows.ordinals, reader)
    if (overlaps := overlapping(rows, lengths)).any():
        _object_to_overlap(rows, overlaps, reader)
    if lengths.sum() > MAX_ROWS:
        text = f"it comes to more than {MAX_ROWS:,} daily rows. Shorten the period, or group nearby clients."
        reader.faults.add_one(rows.table.source, "Too large", text)
        return rows
    row, ordinals = spread(rows.ordinals, lengths)
    amount = rows.amount / lengths if reader.spelling.counts in _TOTALS else rows.amount
    return replace(rows.take(row), ordinals=ordinals, amount=amount[row])


def period_lengths(ordinals: Ints, reader: Reader) -> Ints:
    """The days that each row stands for. A month runs to the day before the same date in the next."""
    if reader.period != "month":
        return np.full(len(ordinals), 7 if reader.period else 1)
    if reader.are_dates is False:
        text = "monthly counts need calendar dates, but the days are numbers. Write each like 2024-03-01."
        reader.faults.add_one("the settings", "Wrong setting", text)
        return np.ones(len(ordinals), dtype=np.int64)
    days = ordinals.astype("datetime64[D]")
    month = days.astype("datetime64[M]")
    following, last = (month + 1).astype("datetime64[D]"), (month + 2).astype("datetime64[D]") - 1
    if (days + 1 == following).all():  # From month's end to month's end, so that no day is left out.
        return (last - days).astype(np.int64)
    return (np.minimum(following + (days - month), last) - days).astype(np.int64)


def spread(ordinals: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """For each day of each row's period, the row and the day."""
    row = np.repeat(np.arange(len(lengths)), lengths)
    return row, ordinals[row] + np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]


def series_of(client: Ints, services: Ints) -> Ints:
    """A number for each client and set of services."""
    series = client.astype(np.int64)
    for column in services.T:
        series = np.unique(series * (column.max(initial=0) + 2) + column + 1, return_inverse=True)[1]
    return series


def overlapping(rows: DemandRows, lengths: Ints) -> Flags:
    """Which rows begin within the period of an earlier row for the same client and services."""
    series = series_of(rows.client, rows.services)
    order = np.lexsort((rows.ordinals, series))
    gaps = np.diff(rows.ordinals[order])
    overlaps = np.zeros(len(order), dtype=np.bool_)
    overlaps[order[1:]] = (np.diff(series[order]) == 0) & (gaps > 0) & (gaps < lengths[order[:-1]])
    return overlaps


def _object_to_overlap(rows: DemandRows, overlaps: Flags, reader: Reader) -> None:
    column = rows.table["date"]
    say = (
        f"begins within the {reader.period} of an earlier row for the same client and service. Date each row "
        f'by the first day of its {reader.period}; or, if the rows are days, set counts = "daily".'
    )
    if reader.spelling.counts in _TOTALS and reader.are_dates:  # Totals still add up to what the file says.
        reader.faults.notices.append(f"{column.at(int(overlaps.argmax()))} {say}")
    else:
        column.blame("Overlapping periods", overlaps, say)


def _differences(rows: DemandRows, earlier: Demand | None) -> DemandRows:
    """Rows of one day add up first. The rise since the last report goes to the first of them."""
    series, before = _totals_before(rows, earlier)
    order = np.lexsort((rows.amount, rows.ordinals, series))
    starts_series = np.diff(series[order], prepend=-1) != 0
    first = np.flatnonzero(starts_series | (np.diff(rows.ordinals[order], prepend=0) != 0))
    total, row = np.add.reduceat(rows.amount[order], first), order[first]
    previous = np.where(starts_series[first], before[series[row]], np.roll(total, 1))
    amount, last = np.zeros(len(order)), np.zeros(len(order))
    amount[row] = np.where(np.abs(total - previous) > _ROUNDING * total, total - previous, 0.0)
    last[row] = previous
    column = rows.table["count" if "count" in rows.table else "client"]

    def say(cell: int) -> str:
        return (
            f"is below the running total before it, {last[cell]:.12g}, for the same client and service. "
            f"Write {last[cell]:.12g} until the total passes that again, or correct the earlier days."
        )

    column.blame("Running total falls", amount < 0, say)
    return replace(rows, amount=np.maximum(amount, 0.0))


def _totals_before(rows: DemandRows, earlier: Demand | None) -> tuple[Ints, Floats]:
    """Each row's series, and each series' total so far."""
    if earlier is None:
        series = series_of(rows.client, rows.services)
        return series, np.zeros(series.max() + 1)
    width = max(rows.services.shape[1], earlier.services.shape[1])
    services = np.vstack([widened(rows.services, width), widened(earlier.services, width)])
    series = series_of(np.append(rows.client, earlier.client), services)
    own = len(rows.client)
    return series[:own], np.bincount(series[own:], earlier.amount, minlength=series.max() + 1).astype(
        np.float64
    )

"""Finds a table's columns in a grid of cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from leasewise.model.arrays import Flags
from leasewise.tables.column import DELETE_TOTAL, PADDING, TOTAL, Column
from leasewise.tables.faults import Faults, did_you_mean, quoted
from leasewise.tables.grid import Grid, HeaderScore
from leasewise.tables.schema import COORDINATES, SYNONYMS, Layout, folded

_DATE = r"\d+[-/.]\w+[-/.]\d+"


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: Mapping[str, Column]
    ignored: tuple[str, ...] = ()  # Headers of the extra columns.
    plain_points: bool = True
    ignored_dates: tuple[Column, ...] = ()  # Extra columns whose first cell looks like a date.

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def check_undated(self, name: str) -> None:
        """Rows without the column `name` are all taken for one day, which they may not be if they hold dates."""
        for column in self.ignored_dates[:1] if name not in self else ():
            say = f"looks like a date, but there is no column {name!r}. Rename this one, or add that."
            column.blame("Missing column", np.array([0]), say)


def match_headers(header: Sequence[str], layout: Layout, own: Mapping[str, str]) -> dict[str, list[int]]:
    """For each column of the layout, the positions of the headers that could be it."""
    keys = [folded(cell) for cell in header]
    claimed = {folded(name) for name in own.values()}
    matches = {}
    for column in layout.columns:
        choices = [{folded(column)} - claimed, set(SYNONYMS.get(column, ())) - claimed]
        if column in own:
            exact = [n for n, cell in enumerate(header) if cell.strip() == own[column].strip()]
            if exact:
                matches[column] = exact
                continue
            choices = [{folded(own[column])} - {""}]
        for names in choices:
            if found := [position for position, key in enumerate(keys) if key in names]:
                matches[column] = found
                break
    return matches


def header_score(layout: Layout, own: Mapping[str, str]) -> HeaderScore:
    return lambda cells: len(match_headers(cells, layout, own))


def all_columns(source: str, grid: Grid, faults: Faults) -> list[Column]:
    """The grid's columns, trimmed, without its empty rows."""
    width = max(len(grid.header), len(grid.cells))
    blank = pl.repeat("", len(grid.rows), dtype=pl.String, eager=True)
    texts = [cells.fill_null("").str.strip_chars(PADDING) for cells in grid.cells]
    texts += [blank] * (width - len(texts))
    headers = [name.strip(PADDING) for name in grid.header] + [""] * (width - len(grid.header))
    columns = [
        Column(source, header or f"(column {n + 1})", text, grid.rows, faults, grid.typed.get(n))
        for n, (header, text) in enumerate(zip(headers, texts, strict=True))
    ]
    named = max((n for n, header in enumerate(headers) if header), default=width)
    for column in columns[named + 1 :]:
        column.blame(
            "Too many cells",
            _is_filled(column),
            "stands beyond the last header. Put quotes round any value that holds the separator, "
            "or give the column a header.",
        )
    return _only(columns, np.any([_is_filled(column) for column in columns], axis=0))


def make_table(
    source: str, grid: Grid, layout: Layout, own: Mapping[str, str], faults: Faults
) -> Table | None:
    """None if columns are missing or in doubt, which is then among the faults."""
    matches = match_headers(grid.header, layout, own)
    if not _check_header(source, grid, layout, own, matches, faults):
        return None
    columns = all_columns(source, grid, faults)
    used = [columns[positions[0]] for positions in matches.values()]
    # A row with nothing but a running number in an unnamed first column is an empty row.
    if not folded(grid.header[0]) or grid.header[0].startswith(("Unnamed", "(column")):
        used = _only(used, np.any([_is_filled(column) for column in (*used, *columns[1:])], axis=0))
    table = dict(zip(matches, used, strict=True))
    is_total = _blame_totals(table, layout)
    taken = {positions[0] for positions in matches.values()}
    ignored = tuple(name for n, name in enumerate(grid.header) if n not in taken and folded(name))
    dated = tuple(
        c for n, c in enumerate(columns) if n not in taken and len(c) and re.match(_DATE, c.text[0])
    )
    kept = dict(zip(matches, _only(used, ~is_total), strict=True))
    return Table(source, kept, ignored, grid.plain_points, dated)


def unpivot(
    source: str, grid: Grid, client: int, facility_of: Callable[[str], str | None], faults: Faults
) -> Table:
    """A distance table with clients down and facilities across, as a long one. A blank is out of reach.

    A column that is no facility's is an extra one, unless it holds numbers.
    """
    columns = all_columns(source, grid, faults)
    clients = columns[client]
    across = [
        column
        for position, column in enumerate(columns)
        if position != client
        and (
            facility_of(str(column.header))
            or (position > client and column.text.str.contains(r"^\W{0,2}\d").any())
        )
    ]
    is_total = clients.text.str.contains(TOTAL).to_numpy()
    clients.blame("Total row", is_total, DELETE_TOTAL)
    row = np.tile(np.arange(len(clients)), len(across))
    header = pl.Series([column.header for column in across], dtype=pl.String)
    named = pl.Series([facility_of(name) or name for name in header], dtype=pl.String)
    header, named = (
        names.gather(np.repeat(np.arange(len(across)), len(clients))) for names in (header, named)
    )
    text = pl.concat([clients.text.clear(), *(column.text for column in across)])
    typed = [column.typed for column in across if column.typed is not None]
    distance = Column(
        source, header, text, clients.rows[row], faults, np.concatenate(typed) if typed else None
    )
    facility = replace(distance, text=named, rows=np.full(len(row), grid.header_row), typed=None)
    is_filled = _is_filled(distance)
    if not is_filled.all():
        faults.notices.append(f"{source}: {(~is_filled).sum():,} blank distances are taken as out of reach.")
    long = _only([clients.take(row), facility, distance], is_filled & ~is_total[row])
    return Table(
        source, dict(zip(("client", "facility", "distance"), long, strict=True)), (), grid.plain_points
    )


def _is_filled(column: Column) -> Flags:
    return (column.text != "").to_numpy()


def _only(columns: list[Column], keep: Flags) -> list[Column]:
    return columns if keep.all() else [column.take(np.flatnonzero(keep)) for column in columns]


def _blame_totals(table: Mapping[str, Column], layout: Layout) -> Flags:
    """A site may be called Total, so the word marks a total only in a row that is incomplete or adds up."""
    needed = [table[name] for name in layout.required]
    if len(needed) == 1:
        needed += [table[name] for name in COORDINATES if name in table]
    incomplete = ~np.all([_is_filled(column) for column in needed], axis=0)
    if len(incomplete) > 2 and any(re.match(TOTAL, column.text[-1]) for column in needed):
        numbers = (column.text.cast(pl.Float64, strict=False).to_numpy() for column in table.values())
        incomplete[-1] |= any(values[-1] and np.isclose(values[:-1].sum(), values[-1]) for values in numbers)
    suspects = np.flatnonzero(incomplete)
    is_total = np.zeros(len(incomplete), dtype=np.bool_)
    for column in needed:
        found = suspects[column.text.gather(suspects).str.contains(TOTAL).to_numpy() & ~is_total[suspects]]
        column.blame("Total row", found, DELETE_TOTAL)
        is_total[found] = True
    return is_total


def _check_header(
    source: str,
    grid: Grid,
    layout: Layout,
    own: Mapping[str, str],
    matches: dict[str, list[int]],
    faults: Faults,
) -> bool:
    before = len(faults)
    where = f"{source}, row {grid.header_row}" if grid.header_row else source
    headers = [name for name in grid.header if name.strip()]
    if not headers:
        faults.add_one(
            source, "Empty table", f"it is empty. It needs the headers {', '.join(layout.required)}."
        )
        return False
    for row, cells in enumerate(grid.above, 1):
        if len(layout.required) > 1 and set(layout.required) <= match_headers(cells, layout, own).keys():
            text = f"{where}: the header in row {row} comes again here. Keep one, with the same columns in all rows."
            faults.add(source, "Two headers", [text])
        elif sum(bool(cell.strip()) for cell in cells) >= max(len(matches), 2):
            faults.notices.append(f"{source}, row {row} is above the header, and so is not read as data.")
    for column in layout.columns:
        setting = f'{column} = "..." under [columns.{layout.name}] in the settings'
        if len(matches.get(column, ())) > 1:
            names = " and ".join(quoted(grid.header[position]) for position in matches[column][:3])
            text = f"{where}: {names} could each be the column {column!r}. Rename one, or set {setting}."
            faults.add(source, "Repeated column", [text])
        elif column not in matches and (column in layout.required or column in own):
            wanted = own.get(column, column)
            text = (
                f"{where}: there is no column {quoted(wanted)} among {', '.join(map(quoted, headers[:12]))}. "
                f"{did_you_mean(wanted, headers)}Add it, or name your own header with {setting}."
            )
            faults.add(source, "Missing column", [text])
    return len(faults) == before

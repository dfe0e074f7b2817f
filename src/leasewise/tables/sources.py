"""Finds a scenario's tables in a folder, a workbook or a set of frames."""

import difflib
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from leasewise.model.errors import InputError
from leasewise.tables.delimited import read_delimited
from leasewise.tables.faults import Faults, UnreadableError, did_you_mean, quoted
from leasewise.tables.frames import read_frame, read_parquet
from leasewise.tables.grid import Grid, HeaderScore
from leasewise.tables.limits import MAX_FILE_BYTES
from leasewise.tables.schema import REQUIRED_TABLES, SCENARIO_TABLES, SITE_LIMITS, Layout, folded, table_named
from leasewise.tables.table import Table, header_score, make_table, match_headers, unpivot
from leasewise.tables.workbook import WORKBOOK_SUFFIXES, Workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOK_SUFFIXES)


@dataclass(frozen=True)
class Source:
    """Where one table can be read from."""

    label: str
    read: Callable[[HeaderScore], Grid]
    path: Path | None = None

    def grid(self, score: HeaderScore, faults: Faults) -> Grid | None:
        try:
            return self.read(score)
        except UnreadableError as error:
            faults.add_one(self.label, "Unreadable file", str(error))
        except OSError as error:
            faults.add_one(
                self.label, "Unreadable file", f"{error.strerror}. Check the path and its permissions."
            )
        return None

    def is_blank(self) -> bool:
        """Whether it has no text at all, not even a header."""
        grid = self.grid(len, Faults())
        rows: list[Any] = [] if grid is None else [grid.header, *grid.cells]
        return grid is not None and not any(cell and cell.strip() for row in rows for cell in row)

    def table(self, layout: Layout, own: Mapping[str, str], faults: Faults) -> Table | None:
        grid = self.grid(header_score(layout, own), faults)
        return None if grid is None else make_table(self.label, grid, layout, own, faults)

    def table_with_either_headers(
        self, layout: Layout, own: Mapping[str, str], faults: Faults
    ) -> Table | None:
        """For files that come later, which may have the user's own headers or the standard ones."""
        scores = header_score(layout, own), header_score(layout, {})
        grid = self.grid(lambda cells: max(score(cells) for score in scores), faults)
        if grid is None:
            return None
        present = {column: own[column] for column in match_headers(grid.header, layout, own) if column in own}
        standard = match_headers(grid.header, layout, {})
        lacking = {c: own[c] for c in own if c not in standard and (c in layout.required or c == "count")}
        return make_table(self.label, grid, layout, present | lacking, faults)

    def distance_table(
        self, own: Mapping[str, str], facilities: Collection[str], faults: Faults
    ) -> Table | None:
        """A distance table in either form. It is wide if its headers are facilities."""
        layout = SCENARIO_TABLES["distances"]
        long_score = header_score(layout, own)
        spellings = Counter(map(folded, facilities))
        by_spelling = {folded(name): name for name in facilities if spellings[folded(name)] == 1}
        without_zeros = {folded(name).lstrip("0") for name in facilities} - {""}

        def facility_of(header: str) -> str | None:
            name = header.strip()
            return name if name in facilities else by_spelling.get(folded(name)) if folded(name) else None

        def looks_like_facility(header: str) -> bool:
            return facility_of(header) is not None or folded(header).lstrip("0") in without_zeros

        def score(cells: Sequence[str]) -> int:
            # A row of data may hold facilities too, but the first such row wins a tie.
            return 2 * long_score(cells) + any(map(looks_like_facility, cells[1:]))

        grid = self.grid(score, faults)
        if grid is None:
            return None
        matches = match_headers(grid.header, layout, own)
        if len(matches) > 1 or not any(map(looks_like_facility, grid.header[1:])):
            return make_table(self.label, grid, layout, own, faults)
        return unpivot(self.label, grid, matches.get("client", [0])[0], facility_of, faults)


@dataclass
class Found:
    tables: dict[str, Source] = field(default_factory=dict)  # Also "scenario", for the settings.
    paths: list[Path] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # Files and sheets that are no table.


def file_source(path: Path, table: str) -> Source:
    def read(score: HeaderScore) -> Grid:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise UnreadableError(f"it is larger than {MAX_FILE_BYTES // 10**6:,} MB. Add up repeated rows.")
        if path.suffix.lower() == ".parquet":
            return read_parquet(path)
        if path.suffix.lower() not in WORKBOOK_SUFFIXES:
            return read_delimited(path.read_bytes(), score)
        book = Workbook(path)
        return book.grid(_sheet_for(book, table, score), score)

    return Source(path.name, read, path)


def any_source(given: Any, table: str) -> Source:
    """A path or a frame."""
    if isinstance(given, str | Path):
        return file_source(Path(given), table)
    return Source(f"the {table} frame", lambda score: read_frame(given))


def find_in_folder(folder: Path, table: str) -> Path:
    """The one file in `folder` that holds a table other than a scenario's."""
    files = [path for path in _table_files(folder) if folded(path.stem) == table]
    if len(files) != 1:
        found = " and ".join(path.name for path in files) or "none"
        raise InputError(
            f"{folder} must hold exactly one {table} table, such as {table}.csv; it has {found}."
        )
    return files[0]


def find_tables(path: Path, faults: Faults, required: Collection[Layout] = REQUIRED_TABLES) -> Found:
    if path.is_dir():
        files = _table_files(path) + sorted(file for file in path.iterdir() if file.suffix.lower() == ".toml")
        named = [(file.stem, file_source(file, table_named(file.stem) or "")) for file in files]
        missing = "file {0}.csv"
    elif path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES:
        try:
            book = Workbook(path)
        except UnreadableError as error:
            raise InputError(f"{path.name}: {error}") from None
        named = [
            (s, Source(f"{path.name} sheet {quoted(s)}", partial(book.grid, s), path)) for s in book.sheets
        ]
        missing = "sheet {0!r}"
    else:
        problem = "is not a scenario" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Give a folder of tables, or an .xlsx, .xls or .ods workbook.")

    found = Found()
    strays = {name: source for name, source in named if table_named(name) is None}
    found.others = [source.label for source in strays.values()]
    for name, source in named:
        if table := table_named(name):
            if table in found.tables:
                text = f"it and {found.tables[table].label} are both the {table} table. Remove or rename one."
                faults.add_one(source.label, "Two sources for one table", text)
            found.tables.setdefault(table, source)
            found.paths += [source.path] if source.path else []
    for layout in required:
        if layout.name not in found.tables:
            text = f"there is no {missing.format(layout.name)}. {did_you_mean(layout.name, strays)}"
            faults.add_one(path.name or str(path), "Missing table", text + "Add it or rename it.")
    absent = {*SCENARIO_TABLES, "scenario"} - set(found.tables) - {layout.name for layout in required}
    for name, source in strays.items():
        _blame_if_misspelt(name, source, absent, faults)
    return found


def _table_files(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return sorted(path for path in files if path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir())


def _sheet_for(book: Workbook, table: str, score: HeaderScore) -> str:
    """The sheet named for the table, or else the one sheet whose header fits it best."""
    sheets = [sheet for sheet in book.sheets if table in (folded(sheet), table_named(sheet))] or book.sheets
    if len(sheets) > 1:
        scores = {sheet: score(book.grid(sheet, score).header) for sheet in sheets}
        sheets = [sheet for sheet in sheets if scores[sheet] == max(scores.values())]
    if len(sheets) != 1:
        raise UnreadableError(f"any of the sheets {sheets} could be the table. Name the right one {table!r}.")
    return sheets[0]


def _blame_if_misspelt(name: str, source: Source, absent: set[str], faults: Faults) -> None:
    """An optional table under a wrong name would be left out in silence, and the totals would be wrong."""
    for table in sorted(absent):
        likeness = difflib.SequenceMatcher(None, folded(name), folded(table)).ratio()
        is_meant = likeness >= 0.8 and table != "demand"
        if (
            not is_meant
            and table in SCENARIO_TABLES
            and (likeness >= 0.5 or folded(table) in folded(name) or table == SITE_LIMITS.name)
        ):
            layout = SCENARIO_TABLES[table]
            grid = source.grid(header_score(layout, {}), Faults())
            columns = match_headers(grid.header, layout, {}) if grid else {}
            is_meant = set(layout.required) <= set(columns) and (len(layout.required) > 1 or likeness >= 0.7)
        text = f"no table is called {quoted(name)}. Did you mean {table!r}? Rename it, or move it away."
        if is_meant and table == SITE_LIMITS.name:  # Such files were passed over once, so they stay allowed.
            faults.notices.append(f"{source.label} is not read: {text}")
        elif is_meant:
            faults.add_one(source.label, "Misspelt table", text)

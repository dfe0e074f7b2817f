"""Reads the sheets of .xlsx, .xls and .ods files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from leasewise.tables.faults import UnreadableError
from leasewise.tables.grid import HEADER_SEARCH_ROWS, Grid, HeaderScore, cell_text, find_header, from_values
from leasewise.tables.packed import check_package, inspect_sheet

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self._path = path
        with _any_damage():
            check_package(path)
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
        self.sheets: list[str] = self._book.sheet_names

    def grid(self, sheet: str, score: HeaderScore) -> Grid:
        with _any_damage():
            lost = inspect_sheet(self._path, sheet)
            cells = self._book.get_sheet_by_name(sheet)
            rows = [list(row) for row in cells.to_python(skip_empty_area=False)] if cells.height else []
        for (row, column), text in lost.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        top = [[cell_text(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]] or [[]]
        position, _ = find_header(top, score)
        body = rows[position + 1 :]
        width = max(map(len, rows), default=0)
        columns = [from_values([row[n] if n < len(row) else "" for row in body]) for n in range(width)]
        # A sheet's rows cannot slip, so what stands beside the table is only an unnamed column.
        header = top[position] + [""] * (width - len(top[position]))
        return Grid(
            header=[name or f"(column {n + 1})" for n, name in enumerate(header)],
            cells=[text for text, _ in columns],
            rows=np.arange(len(body)) + position + 2,
            header_row=position + 1,
            above=top[:position],
            typed={n: typed for n, (_, typed) in enumerate(columns)},
        )


@contextmanager
def _any_damage() -> Iterator[None]:
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, MemoryError, OSError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise UnreadableError(
            f"it is not a workbook that can be read ({error}). Remove any password, and save it again as .xlsx."
        ) from None

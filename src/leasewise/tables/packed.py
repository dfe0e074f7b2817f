"""Looks inside .xlsx and .ods files for what calamine would choke on, or would pass over in silence."""

import html
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from leasewise.tables.faults import UnreadableError
from leasewise.tables.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>.*?</c>', re.DOTALL)
_BARE_FORMULA = re.compile(
    rb'<c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)


def check_package(path: Path) -> None:
    """Refuse a workbook that would unpack past the limit. A file that is no zip archive passes."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise UnreadableError(
                f"it unpacks to {size // 10**6:,} MB, and the limit is {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Save the tables as CSV files in a folder."
            )
        if "content.xml" in archive.namelist():
            _OdsExtent().check(archive.read("content.xml"))


def inspect_sheet(path: Path, sheet: str) -> dict[tuple[int, int], str]:
    """Refuse an .xlsx sheet that spans too many cells, and find its errors and uncalculated formulas.

    Calamine returns those as empty cells; here they come back as text, by row and column from 0.
    """
    xml = _sheet_xml(path, sheet)
    letters, last_row = {b"A"}, 1
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    _check_extent(last_row, max(map(_column_number, letters)))
    lost = {}
    if b"</f>" in xml:
        for cell in _BARE_FORMULA.finditer(xml):
            if b't="str"' not in cell[0]:  # Those were calculated, to an empty text.
                lost[int(cell[2]) - 1, _column_number(cell[1]) - 1] = "#=" + html.unescape(cell[3].decode())
    if b't="e"' in xml:
        for cell in _ERROR_CELL.finditer(xml):
            value = re.search(rb"<v>([^<]+)", cell[0])
            lost[int(cell[2]) - 1, _column_number(cell[1]) - 1] = value[1].decode() if value else "#ERROR!"
    return lost


def _sheet_xml(path: Path, sheet: str) -> bytes:
    if not zipfile.is_zipfile(path):
        return b""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return b""
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        entry = next(node for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
        return archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_extent(rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise UnreadableError(
            f"its cells reach row {rows:,} and column {columns:,}, past the limit of {MAX_SHEET_CELLS:,} "
            "cells. Delete stray cells far from the table, or save it as CSV."
        )


class _OdsExtent:
    """A few bytes of .ods can repeat a cell a billion times, and calamine expands them all on opening."""

    row = column = widest = 0

    def check(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.Parse(xml, True)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.widest = 0
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                self.widest = max(self.widest, self.column)
                _check_extent(self.row, self.widest)

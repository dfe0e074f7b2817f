"""Keeps ids from being taken for formulas when a spreadsheet opens a CSV file."""

import re

import polars as pl

# An id that already looks escaped is escaped again, so that reading back is never in doubt.
_RISKY = r"^'*[=+\-@\t\r]"


def escaped(frame: pl.DataFrame) -> pl.DataFrame:
    """With an apostrophe before any text that a spreadsheet would calculate."""
    return frame.with_columns(pl.col(pl.String).str.replace(f"({_RISKY})", "'${1}"))


def escaped_id(name: str) -> str:
    return "'" + name if re.match(_RISKY, name) else name

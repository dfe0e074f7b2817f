"""Writes a generated scenario as ordinary files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from leasewise.model.errors import InputError
from leasewise.output.atomic import Writer, write_files
from leasewise.tables.schema import table_named


def write_scenario(folder: Path, tables: Mapping[str, pl.DataFrame], settings: Mapping[str, Any]) -> None:
    """Refuses a folder that holds another scenario's tables, which may be someone's edits."""
    files = {f"{name}.csv": table.write_csv().encode() for name, table in tables.items()}
    lines = (
        f"{name} = {json.dumps(value) if isinstance(value, str) else value}\n"
        for name, value in settings.items()
    )
    files["scenario.toml"] = "".join(lines).encode()
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.is_file() and table_named(path.stem) and path.read_bytes() != files.get(path.name):
            raise InputError(
                f"{path} is not what would be written there, and a scenario's tables are never overwritten. "
                f"Choose another --out, or use these tables with: leasewise compare {folder}"
            )

    def writer(content: bytes) -> Writer:
        return lambda path: path.write_bytes(content)

    write_files(folder, {name: writer(content) for name, content in files.items()})

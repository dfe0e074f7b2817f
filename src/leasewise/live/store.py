"""The state file: tables of documents by day, each with a checksum. docs/live.md gives the format."""

import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from leasewise.live.disk import DamagedError, connect, explained, glance, new_file
from leasewise.live.migrations import migrate
from leasewise.model.errors import InputError
from leasewise.model.offers import NEVER

FORMAT_VERSION = 2
BUSY_SECONDS = 60.0
APPLICATION_ID = int.from_bytes(b"LsWs")
_RECORD = ("setup", "terms", "clients", "demand", "decisions")

Table = Literal["setup", "terms", "clients", "demand", "decisions", "forecasts", "cache"]


class Store:
    """An open transaction. Days are ordinals: days since 1970, or the user's day numbers."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self.was_migrated = False

    def put_bytes(self, table: Table, day: int, body: bytes | str) -> None:
        checksum = _checksum(day, body.encode() if isinstance(body, str) else body)
        self._connection.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?)", (day, body, checksum))

    def put(self, table: Table, day: int, document: Any) -> None:
        self.put_bytes(table, day, json.dumps(document, separators=(",", ":"), allow_nan=False))

    def get_bytes(self, table: Table, day: int) -> bytes | None:
        """None also if the checksum is wrong, which only the cache's can be by now."""
        query = f"SELECT CAST(body AS BLOB), checksum FROM {table} WHERE day = ?"
        row = self._connection.execute(query, (day,)).fetchone()
        return row[0] if row and _checksum(day, row[0]) == row[1] else None

    def get(self, table: Table, day: int) -> Any:
        body = self.get_bytes(table, day)
        return None if body is None else json.loads(body)

    def between(self, table: Table, first: int = -NEVER, stop: int = NEVER) -> dict[int, Any]:
        query = f"SELECT day, body FROM {table} WHERE day >= ? AND day < ? ORDER BY day"
        return {day: json.loads(body) for day, body in self._connection.execute(query, (first, stop))}

    def days(self, table: Table) -> list[int]:
        return [day for (day,) in self._connection.execute(f"SELECT day FROM {table} ORDER BY day")]

    def delete(self, table: Table, first: int = -NEVER, stop: int = NEVER) -> None:
        self._connection.execute(f"DELETE FROM {table} WHERE day >= ? AND day < ?", (first, stop))

    def check(self) -> None:
        if (verdict := self._connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise DamagedError(" ".join(verdict.split()))
        has_forecasts = self._connection.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'forecasts'"
        ).fetchone()
        for table in (*_RECORD, *(["forecasts"] if has_forecasts else [])):
            for day, body, checksum in self._connection.execute(
                f"SELECT day, CAST(body AS BLOB), checksum FROM {table}"
            ):
                if _checksum(day, body) != checksum:
                    raise DamagedError(f"an entry of its {table} table has changed")
        decided = self.days("decisions")
        has_gaps = bool(decided) and decided[-1] - decided[0] + 1 != len(decided)
        if (
            has_gaps
            or not set(decided) <= set(self.days("demand"))
            or not (self.days("setup") and self.days("terms"))
        ):
            raise DamagedError("part of its record is missing")


def create(path: Path, fill: Callable[[Store], None]) -> None:
    """The file appears whole or not at all, and never in place of another."""
    with new_file(path) as connection:
        connection.execute("BEGIN")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        _add_tables(connection, *_RECORD, "forecasts", "cache")
        fill(Store(connection))
        connection.execute("COMMIT")


@contextmanager
def transaction(path: Path, *, write: bool) -> Iterator[Store]:
    """A writer holds the lock from its first read. Anyone else gets a copy in memory, free to change.

    An older format is migrated within the transaction, so the file changes only if a writer finishes.
    """
    with checked(path, write=write) as connection:
        store = Store(connection)
        if (version := connection.execute("PRAGMA user_version").fetchone()[0]) < FORMAT_VERSION:
            migrate(store, version)
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            store.was_migrated = True
        _add_tables(connection, "forecasts")
        yield store


@contextmanager
def checked(path: Path, *, write: bool) -> Iterator[sqlite3.Connection]:
    """The connection behind a `transaction`, to a sound file in whichever version it has."""
    if not path.is_file():
        raise InputError(
            f"There is no state file {path}. Check the path, or begin with: leasewise live start"
        )
    with explained(path):
        with glance(path) as connection:
            _check_format(connection, path)
        with connect(path, BUSY_SECONDS) as connection:
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            _check_format(connection, path)  # It may have changed while we waited for the lock.
            Store(connection).check()
            if write:
                yield connection
                connection.execute("COMMIT")
                return
            with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                connection.backup(copy)
                connection.execute("ROLLBACK")  # A long read must not hold up the morning's run.
                yield copy


def _add_tables(connection: sqlite3.Connection, *tables: str) -> None:
    for table in tables:
        connection.execute(
            f"CREATE TABLE IF NOT EXISTS {table} (day INTEGER PRIMARY KEY, body NOT NULL, checksum NOT NULL)"
        )


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path} is not a Leasewise state file. It was left untouched; check the path.")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer Leasewise; this one reads up to "
            f"{FORMAT_VERSION}. It was left untouched; upgrade Leasewise."
        )
    if version < 1:
        raise DamagedError("it has no format version")


def _checksum(day: int, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(str(day).encode()))

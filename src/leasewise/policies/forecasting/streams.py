"""Numbers each client's demand for one set of services, in the order first seen."""

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.demand import Demand, widened


class Streams:
    """The order of first appearance is the same in a backtest and live, however clients are numbered."""

    def __init__(self, table: Ints | None = None) -> None:
        # A row per stream: the client, then its services.
        self.table = np.zeros((0, 2), dtype=np.int32) if table is None else table
        self._number = {key: number for number, key in enumerate(_keys(self.table))}

    def __len__(self) -> int:
        return len(self.table)

    @property
    def client(self) -> Ints:
        return self.table[:, 0]

    @property
    def services(self) -> Ints:
        return self.table[:, 1:]

    def amounts(self, demand: Demand) -> Floats:
        """One day's demand by stream, after adding any new streams."""
        rows = np.column_stack([demand.client, demand.services])
        known = len(self)
        numbers = np.array(
            [self._number.setdefault(key, len(self._number)) for key in _keys(rows)], dtype=np.int64
        )
        if len(self._number) > known:
            new = rows[numbers >= known]
            width = max(self.table.shape[1], int((new >= 0).sum(axis=1).max()))
            self.table = np.vstack([widened(self.table, width), widened(new, width)])
        amounts = np.zeros(len(self))
        amounts[numbers] = demand.amount
        return amounts


def _keys(rows: Ints) -> list[tuple[int, ...]]:
    if rows.shape[1] == 2:
        return list(map(tuple, rows.tolist()))
    return [tuple(entry for entry in row if entry >= 0) for row in rows.tolist()]

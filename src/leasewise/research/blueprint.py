"""A made-up scenario as ordinary tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from leasewise.model.scenario import Scenario
from leasewise.tables.scenario import read_frames


@dataclass(frozen=True)
class Blueprint:
    name: str
    tables: Mapping[str, pl.DataFrame]
    settings: Mapping[str, Any] = field(default_factory=dict)

    def scenario(self) -> Scenario:
        return read_frames(self.name, self.tables, self.settings)

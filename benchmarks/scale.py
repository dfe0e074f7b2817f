"""A country's worth of clients and sites, and the limits on size."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import command, table
from leasewise.output.scenarios import write_scenario
from leasewise.research.realistic import realistic

_INTENSITY = 0.25  # About half of the clients then have demand on a day.
_REACH_KM = 150


def country() -> None:
    def rows(folder: Path) -> Iterator[tuple[str, ...]]:
        for sites, reach in ((300, None), (3000, None), (3000, _REACH_KM)):
            blueprint = realistic("waves", sites, 1, clients=11 * sites, days=90, intensity=_INTENSITY)
            scenario, settings = folder / f"{sites}-{reach}", {"max_distance": reach} if reach else {}
            write_scenario(scenario, blueprint.tables, {**blueprint.settings, **settings})
            solved, replayed = (
                command("solve", scenario, "--gap", 0.002, "--json"),
                command("run", scenario, "--json"),
            )
            best, online = json.loads(solved.output), json.loads(replayed.output)
            yield (
                f"{11 * sites:,} × {sites:,}" + (f", within {reach} km" if reach else ""),
                f"{blueprint.tables['demand'].height:,}",
                f"{best['gap']:.3%}",
                *(
                    figure
                    for run in (solved, replayed)
                    for figure in (f"{run.seconds:.1f}", f"{run.gigabytes:.2f}")
                ),
                f"{online['total'] / best['total']:.3f}",
            )

    header = "clients × sites", "rows", "solve: gap", "s", "GB", "hedged: s", "GB", "over the best plan"
    with tempfile.TemporaryDirectory() as name:
        table(header, rows(Path(name)))


def limits() -> None:
    """Just inside each limit, with one demand row a day, so that the size itself is what is measured."""

    def row(
        title: str, clients: int, sites: int, days: int, capacity: float | None = None
    ) -> tuple[str, ...]:
        random = np.random.default_rng(0)

        def places(key: str, count: int) -> pl.DataFrame:
            return pl.DataFrame({key: np.arange(count), "x": random.random(count), "y": random.random(count)})

        menu = {
            "facility": "*",
            "service": "a",
            "lease": "day",
            "days": 1,
            "price": 1,
            "daily_capacity": capacity,
        }
        tables = {
            "facilities": places("facility", sites),
            "clients": places("client", clients),
            "leases": pl.DataFrame(menu),
            "demand": pl.DataFrame({"date": range(days), "client": 0, "service": "a"}),
        }
        with tempfile.TemporaryDirectory() as name:
            write_scenario(Path(name), tables, {})
            process = command("run", name, "--policy", "primal-dual")
        return title, f"{process.seconds:.0f}", f"{process.gigabytes:.1f}"

    cases = (
        ("1,250,000 clients, listing 40 of 1,000 sites", 1_250_000, 1000, 2),
        ("7,000 clients by 7,000 sites, with capacities", 7000, 7000, 2, 5.0),
        ("5,000 offers by 10,000 days", 10, 5000, 10_000),
    )
    table(("primal-dual", "seconds", "GB"), (row(*case) for case in cases))

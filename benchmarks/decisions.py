"""How good the policies' decisions are."""

from collections.abc import Iterator
from functools import cache

import polars as pl

import leasewise
from benchmarks.measure import REAL, SHARED, table
from leasewise.research.realistic import realistic
from leasewise.research.variations import varied
from tests.helpers import POLICIES, everywhere


@cache
def _real(name: str) -> tuple[leasewise.Scenario, leasewise.Result]:
    scenario = leasewise.load(SHARED / "scenarios" / name)
    return scenario, leasewise.solve(scenario, gap=0, time_limit=15)


def _ratios(scenario: leasewise.Scenario, best: leasewise.Result, policies: tuple[str, ...]) -> list[str]:
    return [f"{leasewise.run(scenario, policy).total / best.total:.3f}" for policy in policies]


def real_demand() -> None:
    rows = (
        (name, f"{best.total:,.0f}", f"{best.gap:.3%}", *_ratios(scenario, best, POLICIES))
        for name in REAL
        for scenario, best in [_real(name)]
    )
    table(("scenario", "best plan", "its gap", *POLICIES), rows)


def _unseen() -> Iterator[tuple[str, leasewise.Scenario]]:
    """None of these was used to choose the forecaster's constants."""
    changes = {
        "prices halved": {"price_factor": 0.5},
        "leases of 5, 24 and 120 days": {"shortest_lease": 5, "longest_lease": 120, "lease_types": 3},
    }
    for name in REAL:
        for title, parameters in changes.items():
            yield f"{name}, {title}", varied(_real(name)[0], parameters)
    yield "steady, 15 sites and 90 clients", realistic("steady", 15, 201, clients=90).scenario()
    yield "steady and sparse", realistic("steady", 25, 202, intensity=0.01).scenario()
    yield "bursts over three years", realistic("bursts", 25, 203, days=1095).scenario()
    yield (
        "bursts, leases of 7, 30 and 120 days",
        realistic("bursts", 25, 204, days=730, menu=(7, 30, 120)).scenario(),
    )
    yield "waves, 10 sites and 80 clients", realistic("waves", 10, 205, clients=80, days=730).scenario()
    yield (
        "waves, leases of 3, 14 and 56 days",
        realistic("waves", 40, 206, days=500, menu=(3, 14, 56)).scenario(),
    )


def unseen_demand() -> None:
    policies = POLICIES[1:]
    rows = (
        (title, *_ratios(s, leasewise.solve(s, gap=0.002, time_limit=5), policies)) for title, s in _unseen()
    )
    table(("scenario", *policies), rows)


def supplied_forecasts() -> None:
    def row(name: str) -> tuple[str, ...]:
        scenario, best = _real(name)
        truth = pl.read_csv(SHARED / "scenarios" / name / "demand.csv")
        safe = leasewise.run(scenario, "primal-dual").total
        false = (
            leasewise.run(scenario, forecast=everywhere(scenario, count)).total / safe
            for count in (0, 50, 100_000)
        )
        return (
            name,
            f"{leasewise.run(scenario, forecast=truth).total / best.lower_bound:.4f}",
            *(f"{r:.2f}" for r in false),
        )

    header = (
        "scenario",
        "true future, over the bound",
        "none, over primal-dual",
        "50 everywhere",
        "100,000 everywhere",
    )
    table(header, map(row, REAL))

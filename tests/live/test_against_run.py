"""Live operation meets clients one by one and cannot know the end, so it shows up any peek by `run`."""

import numpy as np
import polars as pl
import pytest

import leasewise
from leasewise import Live
from tests.capacity.scenarios import servable
from tests.helpers import POLICIES, write_tables
from tests.live.helpers import assert_same

SITES, DAYS, LATE = 14, 32, 24


def region(seed):
    """A few towns from the start, and many more, each placed by its own rows, from day LATE on."""
    draw = np.random.default_rng(seed)
    towns = [
        (f"t{draw.integers(99):02}-{n}", *draw.uniform(0, 100, 2), -10 if n < 9 else LATE + n % 6)
        for n in range(40)
    ]
    demand = [
        (day, town, "care", int(draw.poisson(3)) + 1, x, y)
        for day in range(-10, DAYS + 8)
        for town, x, y, since in towns
        if day >= since and draw.random() < 0.6
    ]
    x, y = draw.uniform(0, 100, (2, SITES))
    sites = [f"s{n}" for n in range(SITES)]
    menu = pl.DataFrame(
        {"service": "care", "lease": ["day", "week", "month"], "days": [1, 7, 30], "price": [60, 250, 700]}
    )
    leases = pl.DataFrame({"facility": sites}).join(menu, how="cross")
    return {
        "facilities": pl.DataFrame({"facility": sites, "x": x, "y": y}),
        "leases": leases.with_columns(pl.col("price") * draw.uniform(0.8, 1.2, leases.height)),
        "fees": pl.DataFrame({"facility": "*", "service": "care", "fee": 30, "after_days": 9}),
        "demand": pl.DataFrame(demand, ["date", "client", "service", "count", "x", "y"], orient="row"),
        "start": 0,
    }


@pytest.mark.parametrize(
    ("policy", "seed", "settings"),
    [
        *((policy, 0, {}) for policy in POLICIES),
        *((policy, 1, {"end": DAYS + 5}) for policy in ("lookback", "hedged")),
    ],
)
def test_live_buys_what_a_longer_run_buys_on_those_days(tmp_path, policy, seed, settings):
    tables = region(seed) | settings
    demand = tables["demand"]
    history = tables | {"demand": demand.filter(pl.col("date") < 0)}
    live = Live.start(tmp_path / "state", write_tables(tmp_path / "scenario", history), policy)
    for first, stop in [(0, 1), (1, 9), (9, LATE), (LATE, LATE + 1), (LATE + 1, LATE + 4), (LATE + 4, DAYS)]:
        live.day(demand.filter(pl.col("date").is_between(first, stop - 1)))
    operated, ran = live.export(), leasewise.run(leasewise.from_frames(**tables), policy)
    assert operated.purchases["facility"].n_unique() > 4
    assert operated.purchases.equals(ran.purchases.filter(pl.col("start") < DAYS))
    assert operated.assignments.equals(ran.assignments.filter(pl.col("date") < DAYS))
    assert operated.dormant_fees.equals(ran.dormant_fees.filter(pl.col("date") < DAYS))


@pytest.mark.parametrize(("seed", "policy"), list(enumerate([*POLICIES[1:], "hedged"])))
def test_so_it_does_under_capacities_limits_and_lead_times(tmp_path, seed, policy):
    tables, scenario = servable(seed, sites=4, days=10, online=True)
    assert not scenario.market.is_plain
    live = Live.start(tmp_path / "state", scenario, policy)
    for day in range(scenario.days):
        live.day(tables["demand"].filter(date=day), date=day)
    assert_same(live.export(), leasewise.run(scenario, policy))

"""Nothing that a policy cannot know yet may change what it buys."""

import numpy as np
import polars as pl
import pytest

import leasewise
from leasewise.model.orders import Order
from leasewise.policies.base import Decider
from leasewise.policies.screen import Screened
from leasewise.replay import replay
from tests.helpers import POLICIES, random_tables

SITES, DAYS, LATE = 14, 30, 22
COLUMNS = ["date", "client", "service", "count", "x", "y"]


def region(seed):
    """Sites, and demand from clients of whom most arrive unannounced."""
    random = np.random.default_rng(seed)
    sites, homes = random.uniform(0, 100, (2, SITES, 2))
    first = np.append(np.zeros(5), random.integers(0, DAYS, SITES - 5))
    rows = [
        (day, f"c{n:02}", "s", int(count), *homes[n])
        for day in range(DAYS)
        for n in range(SITES)
        if day >= first[n] and (count := random.poisson(3))
    ]
    return sites, rows


def scenario_of(sites, rows, **more):
    return leasewise.from_frames(
        facilities={"facility": [f"f{n:02}" for n in range(SITES)], "x": sites[:, 0], "y": sites[:, 1]},
        leases={
            "facility": "***",
            "service": "sss",
            "lease": "dwm",
            "days": [1, 7, 20],
            "price": [200, 800, 1700],
        },
        demand=pl.DataFrame(rows, COLUMNS, orient="row"),
        start=0,
        **more,
    )


def early_purchases(scenario, policy, **options):
    return leasewise.run(scenario, policy, **options).purchases.filter(pl.col("start") < LATE).rows()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_later_clients_later_demand_and_an_unstated_end_change_no_earlier_purchase(policy, seed):
    sites, rows = region(seed)
    past = [row for row in rows if row[0] < LATE]
    # A newcomer on top of each site, with an id that sorts first, and then a much longer life.
    newcomers = [(day, f"a{n}", "s", 9, *site) for n, site in enumerate(sites) for day in (LATE, DAYS + 9)]
    expected = early_purchases(scenario_of(sites, rows), policy)
    assert early_purchases(scenario_of(sites, past + newcomers), policy) == expected
    assert early_purchases(scenario_of(sites, past), policy) == expected


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_listing_clients_in_advance_changes_nothing(policy, seed):
    """Live operation meets clients one by one, and must still buy what a replay buys."""
    sites, rows = region(seed)
    places = {row[1]: row[4:] for row in rows} | {f"a{n}": tuple(site) for n, site in enumerate(sites)}
    clients = pl.DataFrame([(name, *at) for name, at in places.items()], ["client", "x", "y"], orient="row")
    listed, unlisted = scenario_of(sites, rows, clients=clients), scenario_of(sites, rows)
    assert leasewise.run(listed, policy).purchases.equals(leasewise.run(unlisted, policy).purchases)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_later_demand_changes_no_earlier_purchase_under_any_rule(policy, seed):
    tables = random_tables(seed, sites=12, days=DAYS)
    past, later = (
        tables["demand"].filter(pl.col("date") < LATE),
        tables["demand"].filter(pl.col("date") >= LATE),
    )
    changed = pl.concat([past, later.with_columns(pl.col("count") * 9 + 1, pl.col("client").reverse())])
    first, second = (leasewise.from_frames(**given) for given in (tables, tables | {"demand": changed}))
    assert early_purchases(first, policy) == early_purchases(second, policy)


def test_a_forecast_issued_later_changes_no_earlier_purchase():
    sites, rows = region(1)
    scenario = scenario_of(sites, rows)
    known = pl.DataFrame(rows, COLUMNS, orient="row").with_columns(issued=pl.col("date") - 3)
    strangers = [(DAYS - 1, f"a{n}", "s", 50, *site, LATE + 1) for n, site in enumerate(sites)]
    later = pl.DataFrame(strangers, known.schema, orient="row")
    first, second = (
        early_purchases(scenario, "hedged", forecast=f) for f in (known, pl.concat([known, later]))
    )
    assert first == second


def test_a_policy_is_handed_only_the_clients_that_are_listed_or_seen():
    sites, rows = region(0)
    scenario = scenario_of(sites, rows, clients={"client": ["listed"], "x": [1], "y": [2]})
    whole, days_checked = scenario.market, []

    class Spy(Decider):
        def decide(self, day, demand, holdings):
            market, ids = self.market, self.market.clients.ids
            assert set(ids) == {"listed"} | {row[1] for row in rows if row[0] <= day}
            assert [ids[client] for client in demand.client] == [row[1] for row in rows if row[0] == day]
            own = [whole.clients.index[name] for name in ids]
            for part in (lambda m: m.distances.matrix(), lambda m: m.reach.cost, lambda m: m.reach.facility):
                np.testing.assert_array_equal(part(market), part(whole)[own])
            days_checked.append(day)
            return [Order(day, 0, 0)]

    replay(scenario, Screened(whole, scenario.listed_clients, lambda known, _: Spy(known)), "spy")
    assert len(days_checked) == DAYS

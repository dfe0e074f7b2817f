import polars as pl
import pytest

import leasewise
from leasewise import Purchase
from leasewise.cli import options
from leasewise.optimize.certificate import certified_bound
from leasewise.policies import DEFAULT_POLICY, POLICY_NAMES, make_policy
from leasewise.replay import replay
from leasewise.research.worst_cases import star
from tests.helpers import (
    POLICIES,
    SHARED,
    bought,
    needs_shared,
    purchase_rows,
    random_scenario,
    random_tables,
    write_folder,
)
from tests.twins import ledger
from tests.twins import policies as twins


@pytest.mark.parametrize("seed", range(120))
def test_compiled_policies_buy_what_their_plain_twins_buy(seed):
    scenario = random_scenario(seed, sites=4, days=24)
    expected = {
        "paper": twins.Algorithm1(scenario, repaired=False).run(),
        "primal-dual": twins.Algorithm1(scenario, repaired=True).run(),
        "nearest": twins.nearest(scenario),
    }
    for policy, purchases in expected.items():
        assert bought(leasewise.run(scenario, policy)) == purchase_rows(scenario, purchases), policy


@pytest.mark.parametrize("seed", range(60))
def test_myopic_is_the_optimum_of_a_single_day(seed):
    scenario = random_scenario(seed, sites=3, days=1)
    assert leasewise.run(scenario, "myopic").total == pytest.approx(ledger.optimum(scenario))


@pytest.mark.parametrize("seed", range(150))
def test_the_certificate_never_exceeds_the_optimum(seed):
    scenario = random_scenario(seed)
    best = ledger.optimum(scenario)
    for policy in ("paper", "primal-dual", "hedged"):
        replay(scenario, decider := make_policy(policy, scenario.market), policy)
        assert 0 <= certified_bound(scenario, decider.alphas()) <= best + 1e-9


def test_the_star_defeats_the_paper_but_not_its_repair():
    scenario = star(16).scenario()
    paper, repaired = leasewise.run(scenario, "paper"), leasewise.run(scenario, "primal-dual")
    assert paper.total == pytest.approx(16_001)
    assert repaired.total == pytest.approx(1021.31, abs=0.005)
    assert min(paper.lower_bound, repaired.lower_bound) > 1000


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_rows_changes_nothing(policy, seed):
    tables = random_tables(seed, sites=4, days=24)
    tables["demand"] = tables["demand"].with_columns(pl.col("count") * (0.1 + pl.int_range(pl.len()) / 7))
    shuffled = {
        name: t.sample(fraction=1, shuffle=True, seed=seed)
        for name, t in tables.items()
        if isinstance(t, pl.DataFrame)
    }
    first, second = (
        leasewise.run(leasewise.from_frames(**given), policy) for given in (tables, tables | shuffled)
    )
    assert first.summary() == second.summary()
    assert first.purchases.equals(second.purchases)
    assert first.assignments.equals(second.assignments)


class Longest:
    def __init__(self):
        self.days = []

    def decide(self, today):
        self.days.append(today)
        offers = {
            today.offers_near(row.client, service)[0] for row in today.requests for service in row.services
        }
        return [
            Purchase(o.facility, o.service, o.leases[-1].name, "mine")
            for o in offers
            if not today.days_left(o)
        ]


def test_a_users_policy_sees_today_and_the_past(clinics):
    policy = Longest()
    result = leasewise.run(clinics, policy)
    assert result.policy == "Longest"
    assert result.purchases.select("facility", "lease", "reason").rows() == [
        ("São Brás", "week", "mine"),
        ("North", "week", "mine"),
        ("North", "week", "mine"),
    ]
    assert leasewise.run(clinics, Longest).total == result.total
    second = policy.days[1]
    assert [row.count for row in second.history] == [1500]
    assert (second.end, second.distance("NA", "North"), second.days_left(second.offers[1])) == (None, 1, 6)
    assert str(second.fee_due(second.offers[0])) == "2024-01-06"


def test_a_client_is_unknown_to_a_policy_until_it_is_listed_or_seen():
    policy = Longest()
    leasewise.run(
        leasewise.from_frames(
            facilities={"facility": ["A"], "x": [0], "y": [0]},
            leases={"facility": ["A"], "service": ["s"], "lease": ["day"], "days": [1], "price": [1]},
            demand={"date": [0, 1], "client": ["early", "late"], "service": "ss", "x": [0, 1], "y": [0, 1]},
        ),
        policy,
    )
    assert [today.clients for today in policy.days] == [("early",), ("early", "late")]


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ([], "day 2024-01-02: client '02134' wants 'care'"),
        ([("North", "care", "year")], "not on offer"),
        (["x"], "not on offer"),
    ],
)
def test_a_policy_that_fails_is_named_with_the_day(clinics, wishes, message):
    class Broken:
        def decide(self, today):
            return wishes

    with pytest.raises(leasewise.PolicyError, match=message):
        leasewise.run(clinics, Broken)


def test_the_commands_help_names_the_real_policies():
    assert options.DEFAULT_POLICY == DEFAULT_POLICY
    assert set(options._POLICIES.replace(" or", ",").split(", ")) == set(POLICY_NAMES) == set(POLICIES)


@needs_shared
def test_the_shared_star():
    assert leasewise.run(SHARED / "cases/star", "paper").total == pytest.approx(16_001)
    assert leasewise.run(SHARED / "cases/star", "primal-dual").total == pytest.approx(1021.31, abs=0.005)


def test_with_no_client_at_all_only_fees_are_paid(tmp_path):
    files = {
        "clients.csv": None,
        "demand.csv": "date,client,service\n",
        "scenario.toml": "start = 0\nend = 9",
    }
    comparison = leasewise.compare(write_folder(tmp_path, files))
    assert {result.total for result in (comparison.hindsight, *comparison.policies)} == {2 * 30.5}
    leasewise.save(comparison, tmp_path / "out")

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import leasewise
from leasewise import Request
from leasewise.model.demand import Demand
from leasewise.policies.forecasting.learner import Learner
from leasewise.research.realistic import realistic
from tests.helpers import SHARED, bought, needs_shared


def one_site(counts, **settings):
    """A day costs 100, a month 600 and a quarter 1,300. There is nowhere else to go."""
    return leasewise.from_frames(
        facilities={"facility": "A", "x": [0], "y": [0]},
        leases={
            "facility": "AAA",
            "service": "sss",
            "lease": ["day", "month", "quarter"],
            "days": [1, 30, 90],
            "price": [100, 600, 1300],
        },
        demand=pl.DataFrame(
            {
                "date": range(len(counts)),
                "client": "p",
                "service": "s",
                "count": np.array(counts, float),
                "x": 0,
                "y": 0,
            }
        ),
        **settings,
    )


def outlook_after(counts, days=28):
    """What the learner expects after days by clients of demand."""
    clients = counts.shape[1]
    scenario = leasewise.from_frames(
        facilities={"facility": "A", "x": [0], "y": [0]},
        leases={"facility": "A", "service": "s", "lease": "d", "days": [1], "price": [1]},
        demand=pl.DataFrame(
            {"date": 0, "client": [f"c{n:03}" for n in range(clients)], "service": "s", "x": 0, "y": 0}
        ),
    )
    learner = Learner(scenario.market)
    day, client = np.divmod(np.arange(counts.size), clients)
    demand = Demand.of(day, client, np.zeros_like(day), counts.ravel(), scenario.market.clients)
    for today, rows in demand.by_day(0, len(counts)):
        learner.learn(today, rows)
    return learner.expect(len(counts) - 1, days, scenario.opening_holdings())


def expected_after(counts, days=28):
    """The same, by lead and client."""
    rows = outlook_after(counts, days).demand
    forecast = np.zeros((days, counts.shape[1]))
    forecast[rows.day - len(counts), rows.client] = rows.amount
    return forecast


def test_the_learner_finds_weekdays():
    week = np.array([100.0, 100, 100, 100, 100, 20, 20])
    assert expected_after(np.tile(week, 30)[:, None], 7)[:, 0] == pytest.approx(week, rel=0.2)


@pytest.mark.parametrize("is_open", [[1, 1, 1, 1, 1, 0, 0], [1, 0, 1, 0, 1, 0, 0], [1, 0, 0, 0, 0, 0, 0]])
def test_closed_days_are_not_taken_for_thin_demand(is_open):
    counts = np.random.default_rng(0).poisson(30 * np.tile(is_open, 10))
    assert expected_after(counts[:, None], 7)[:, 0] == pytest.approx(
        30 * np.array(is_open), rel=0.25, abs=0.1
    )


@pytest.mark.parametrize(
    ("empty", "is_open"), [([-14, -7], True), ([-35, -28, -21, -14], True), ([-28, -21, -14, -7], False)]
)
def test_two_holidays_do_not_close_a_weekday_and_one_busy_day_opens_it(empty, is_open):
    counts = np.full((140, 1), 100.0)
    counts[empty] = 0
    tomorrow = expected_after(counts, 1)[0, 0]
    assert tomorrow > 50 if is_open else tomorrow < 1


@pytest.mark.parametrize("rate", [1.05, 0.95])
def test_the_learner_follows_growth_and_decline(rate):
    counts = 1000 * rate ** np.arange(-40.0, 1)
    in_a_week, if_flat = (expected_after(past[:, None])[6, 0] for past in (counts, np.full(41, 1000.0)))
    # A trend is damped, so part of it is enough.
    assert 1 / 3 < np.log(in_a_week / if_flat) / np.log(rate**7) < 1.2


def test_the_learner_shrugs_off_a_reporting_spike():
    counts = np.full((60, 5), 50.0)
    counts[-1, 0] = 5000
    assert expected_after(counts)[3, 0] < 150


def test_the_learner_remembers_last_years_season():
    year = np.where(np.abs(np.arange(365) - 200) < 25, 200.0, 20.0)
    forecast = expected_after(np.tile(year, 3)[: 2 * 365 + 160, None], 60)[:, 0]
    assert forecast[45] > 3 * 20


def test_the_learner_pools_thin_places():
    counts = np.random.default_rng(0).poisson(0.02, (300, 40)).astype(float)
    rates = expected_after(counts)[0]
    assert rates.sum() == pytest.approx(0.8, rel=0.35)
    assert rates.max() < 0.08


@pytest.mark.parametrize("policy", ["forecast", "hedged", "lookback"])
def test_steady_demand_gets_long_leases_and_rare_demand_short_ones(policy):
    steady = leasewise.run(one_site([5] * 400, start=100), policy)
    assert set(steady.purchases["lease"]) == {"quarter"}
    rare = leasewise.run(one_site(([1] + [0] * 39) * 10, start=100), policy)
    assert set(rare.purchases["lease"]) == {"day"}


def test_only_a_stated_end_stops_a_long_lease():
    assert bought(leasewise.run(one_site([5] * 120, start=100), "forecast")) == [("A", "s", "quarter", 100)]
    assert bought(leasewise.run(one_site([5] * 120, start=100, end=119), "forecast")) == [
        ("A", "s", "month", 100)
    ]


@pytest.mark.parametrize(("lately", "leases"), [(10, ["quarter"]), (1, [])])
def test_lookback_is_cautious_when_the_last_days_are_quiet(lately, leases):
    """A client saves 5 by not going to the site that is held, and a quarter costs 14.4 a day."""
    scenario = leasewise.from_frames(
        facilities={"facility": "AB", "x": [0, 5], "y": [0, 0]},
        leases={"facility": "*", "service": "s", "lease": ["quarter"], "days": [90], "price": [1300]},
        held={"facility": "B", "service": "s", "until": [999]},
        demand=pl.DataFrame(
            {
                "date": range(43),
                "client": "p",
                "service": "s",
                "count": [10] * 40 + [lately] * 3,
                "x": 0,
                "y": 0,
            }
        ),
        start=42,
    )
    assert leasewise.run(scenario, "lookback").purchases["lease"].to_list() == leases


def test_each_purchase_has_its_reason():
    scenario = one_site(
        [5] * 130, start=100, end=129, fees={"facility": "A", "service": "s", "fee": [7], "after_days": [10]}
    )
    truth = pl.DataFrame({"date": range(100, 130), "client": "p", "service": "s", "count": 5})
    [purchase] = leasewise.run(scenario, "forecast", forecast=truth).purchases.to_dicts()
    assert (purchase["lease"], purchase["expected_demand"], purchase["expected_fees_saved"]) == (
        "month",
        150,
        21,
    )
    assert purchase["expected_travel_saved"] == pytest.approx(30 * 100, rel=0.002)


@pytest.mark.parametrize("kind", ["waves", "steady", "bursts"])
def test_the_true_future_comes_within_a_percent_of_hindsight(kind):
    blueprint = realistic(kind, 12, 7, days=240)
    scenario = blueprint.scenario()
    result = leasewise.run(scenario, forecast=blueprint.tables["demand"])
    assert result.total <= 1.01 * leasewise.solve(scenario, gap=0.004).lower_bound


def test_a_backtest_sees_only_what_was_issued_by_then():
    scenario = one_site([5] * 30, start=0, end=29)

    def issue(day, count):
        return pl.DataFrame({"issued": day, "date": range(30), "client": "p", "service": "s", "count": count})

    def leases(*issues):
        return (
            leasewise.run(scenario, "forecast", forecast=pl.concat(issues))
            .purchases.select("lease", "start")
            .rows()
        )

    assert leases(issue(0, 0), issue(3, 5)) == [("day", 0), ("day", 1), ("day", 2), ("month", 3)]
    assert leases(issue(-5, 5), issue(0, 0)) == [("day", day) for day in range(30)]


def test_a_forecaster_can_be_plugged_in(clinics):
    class Same:
        def forecast(self, today, days):
            return [
                row._replace(date=today.date + timedelta(n + 1))
                for row in today.requests
                for n in range(days)
            ]

    class Wrong:
        def forecast(self, today, days):
            return [Request(today.date, "nobody", ("care",), 1)]

    assert set(leasewise.run(clinics, "forecast", forecast=Same()).purchases["lease"]) == {"week"}
    with pytest.raises(leasewise.PolicyError, match="nobody"):
        leasewise.run(clinics, forecast=Wrong)
    with pytest.raises(leasewise.InputError, match="uses no forecast"):
        leasewise.run(clinics, "paper", forecast=Same)


@pytest.mark.parametrize("policy", ["forecast", "lookback"])
@pytest.mark.parametrize(("days", "lease"), [(730, "year"), (1600, "five years")])
def test_an_end_beyond_the_horizon_decides_how_long_a_lease_is_worth(policy, days, lease):
    scenario = leasewise.from_frames(
        facilities={"facility": "A", "x": [0], "y": [0]},
        leases={
            "facility": "AAA",
            "service": "sss",
            "lease": ["month", "year", "five years"],
            "days": [30, 365, 1825],
            "price": [120, 1000, 3500],
        },
        demand=pl.DataFrame(
            {"date": range(-400, 1), "client": "p", "service": "s", "count": 50, "x": 0, "y": 0}
        ),
        start=0,
        end=days - 1,
    )
    assert bought(leasewise.run(replace(scenario, days=1), policy)) == [("A", "s", lease, 0)]


@pytest.mark.parametrize("first_days", [[1], [1e-6], [1, 0, 2, 1], [100]])
def test_a_small_count_long_ago_does_not_set_the_size_of_arrivals(first_days):
    counts = (np.random.default_rng(0).random(400) < 0.05) * 500.0
    counts[0] = 500
    changed = np.append(first_days, counts[len(first_days) :])
    usual, found = (outlook_after(past[:, None]).batch[0] for past in (counts, changed))
    assert 250 < usual < 1100
    assert usual / 2.1 < found < usual * 2.1


def test_a_small_place_on_the_first_day_does_not_set_the_size_of_arrivals():
    counts = (np.random.default_rng(0).random((400, 6)) < 0.05) * 500.0
    counts[0] = 1, 500, 0, 0, 0, 0
    assert 250 < outlook_after(counts).batch[0] < 1100


@needs_shared
@pytest.mark.parametrize(
    ("name", "limit"), [("lombardy", 1.12 * 758_533), ("bird-strikes", 1.20 * 1_570_497)]
)
def test_hedged_on_real_demand(name, limit):
    assert leasewise.run(SHARED / "scenarios" / name).total <= limit

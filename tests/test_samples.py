"""Sample paths: the built-in forecaster's, those of supplied forecasts, and lookback's."""

import io
from functools import cache

import numpy as np
import polars as pl
import pytest

import leasewise
from leasewise.model.demand import Demand
from leasewise.model.offers import NEVER
from leasewise.model.supplied_forecast import SuppliedForecast
from leasewise.policies.forecasting.learner import Learner
from leasewise.policies.forecasting.parameters import Parameters
from leasewise.policies.forecasting.supplied import FromForecaster, FromTable
from leasewise.policies.lookback import _RecentDays

PLACES = 6
WEEK = np.array([1.3, 1.2, 1.2, 1.2, 1.3, 0.5, 0.3])


@cache
def scenario():
    return leasewise.from_frames(
        facilities={"facility": "A", "x": [0], "y": [0]},
        leases={"facility": "AA", "service": "st", "lease": "dd", "days": [1, 1], "price": [1, 1]},
        demand=pl.DataFrame(
            {"date": 0, "client": [f"c{n}" for n in range(PLACES)], "service": "s", "x": 0, "y": 0}
        ),
    )


def rows(counts, first_day=0, service=0):
    """From counts by day and place. Zeros are kept."""
    day, client = np.divmod(np.arange(counts.size, dtype=np.int32), counts.shape[1])
    return Demand(day + first_day, client, np.full((counts.size, 1), service, np.int32), counts.ravel() * 1.0)


def days_of(counts, first_day=0):
    demand = rows(counts, first_day)
    return demand.take(np.flatnonzero(demand.amount)).by_day(first_day, first_day + len(counts))


def taught(demand_model, counts, first_day=0):
    for day, demand in days_of(counts, first_day):
        demand_model.learn(day, demand)
    return demand_model


def learner():
    return Learner(scenario().market)


def issue(counts, issued=None, service=0):
    """For the days after `issued`, or the whole future."""
    demand = rows(counts, 0 if issued is None else issued + 1, service)
    return SuppliedForecast(
        demand, np.full(demand.size, -NEVER if issued is None else issued), np.full(demand.size, NEVER)
    )


def table(*issues):
    demand_model = FromTable(None, scenario().market, lambda demand: demand)
    for supplied in issues:
        demand_model.add(supplied)
    return demand_model


def by_place(samples):
    amount = np.zeros((*samples.amount.shape[:2], PLACES))
    amount[:, :, samples.client] = samples.amount
    return amount


def drifting(days, drift, mean=200.0, seed=0):
    """Poisson counts around a level that all places share, and that walks at random."""
    random = np.random.default_rng(seed)
    level = np.exp(random.normal(0, drift, days).cumsum())
    return random.poisson(mean * level[:, None] * np.ones(PLACES))


@pytest.mark.parametrize(("drift", "mean"), [(0.005, 5000), (0.06, 5000), (0.0, 1)])
def test_the_80_percent_range_of_next_weeks_total_holds_about_that_often(drift, mean):
    counts, demand_model, held = drifting(500, drift, mean), learner(), []
    for day, demand in days_of(counts[:-7]):
        demand_model.learn(day, demand)
        if day > 60 and day % 3 == 0:
            low, high = np.quantile(demand_model.sample(day, 7, 64).amount.sum(axis=(1, 2)), [0.1, 0.9])
            held.append(low <= counts[day + 1 : day + 8].sum() <= high)
    assert 0.68 < np.mean(held) < 0.92


def test_errors_move_together_across_places_and_days():
    paths = np.log(taught(learner(), drifting(150, 0.05)).sample(149, 30, 64).amount + 1)
    assert np.corrcoef(paths[:, 20, 0], paths[:, 20, 1])[0, 1] > 0.7
    assert np.corrcoef(paths[:, 20, 0], paths[:, 27, 0])[0, 1] > 0.7


def test_a_smooth_stock_has_a_narrow_range_at_first_and_a_wider_one_later():
    beds = 400 + np.random.default_rng(0).integers(-4, 5, (150, PLACES)).cumsum(axis=0)
    paths = taught(learner(), beds).sample(149, 30, 32).amount
    soon, later = paths[:, 1].std(axis=0).mean(), paths[:, 24].std(axis=0).mean()
    assert 2 < soon < 8  # Counts of chance arrivals would have 20.
    assert later > 1.5 * soon


def test_rare_arrivals_come_whole_and_at_their_rate():
    counts = np.random.default_rng(0).poisson(0.1, (300, PLACES))
    paths = taught(learner(), counts).sample(299, 28, 32).amount
    assert (paths % 1 == 0).all()
    assert paths.mean() == pytest.approx(0.1, rel=0.3)
    assert (paths > 0).mean() == pytest.approx(0.095, rel=0.3)


def test_paths_keep_the_weekdays_and_are_not_lowered():
    counts = np.random.default_rng(0).poisson(100 * np.tile(WEEK, 20)[:, None] * np.ones(PLACES))
    paths = taught(learner(), counts).sample(139, 28, 32).amount
    assert np.median(paths.mean(axis=2), axis=0) == pytest.approx(100 * np.tile(WEEK, 4), rel=0.08)


@pytest.mark.parametrize("history", [1, 2, 30])
def test_paths_stay_sensible_from_the_first_day_to_years_ahead(history):
    totals = taught(learner(), drifting(history, 0.02)).sample(history - 1, 1200, 16).amount.mean(axis=2)
    assert 100 < np.median(totals[:, 6]) < 400
    assert totals[:, 6].std() > 5
    assert totals[:, -1].min() == 0
    assert totals.max() < 200 * 100


@pytest.mark.parametrize("make", [learner, table, _RecentDays])
def test_before_any_demand_there_is_one_empty_path(make):
    assert taught(make(), np.zeros((3, PLACES))).sample(2, 5, 16).amount.shape == (1, 5, 0)


def test_lookback_resamples_whole_recent_days():
    counts = drifting(50, 0.05)
    paths = taught(_RecentDays(), counts).sample(49, 4, 30).amount
    for ahead in range(4):
        assert sorted(paths[:, ahead].tolist()) == sorted(counts[20:].tolist())


class LikeYesterday:
    def forecast(self, today, days):
        return [row._replace(date=today.date + n + 1) for row in today.history[-PLACES:] for n in range(days)]


@pytest.mark.parametrize(
    "make",
    [
        learner,
        _RecentDays,
        lambda: table(*(issue(drifting(10, 0.1, seed=day), day) for day in range(0, 40, 4))),
        lambda: FromForecaster(scenario().market, LikeYesterday()),
    ],
)
def test_paths_depend_only_on_the_saved_state(make):
    steady, saved = make(), None
    for day, demand in days_of(drifting(30, 0.05)):
        restored, packed = make(), io.BytesIO()
        if saved:
            restored.restore(saved)
        for demand_model in steady, restored:
            demand_model.skip(day) if day == 12 else demand_model.learn(day, demand)
        paths = steady.sample(day, 20, 8).amount
        assert np.array_equal(restored.sample(day, 20, 8).amount, paths)
        assert (steady.sample(day, 5, 8).amount == paths[:, :5]).all()
        np.savez(packed, allow_pickle=False, **restored.save())
        saved = dict(np.load(io.BytesIO(packed.getvalue())))


def test_a_forecast_that_has_proved_exact_is_one_path():
    counts = drifting(40, 0.05)
    at_first = taught(table(issue(counts)), counts[:1]).sample(0, 7, 16).amount.sum(axis=(1, 2))
    assert 0.01 < at_first.std() / counts[1:8].sum() < 0.15
    later = taught(table(issue(counts)), counts[:5]).sample(4, 30, 16)
    assert later.amount.tolist() == [counts[5:35].tolist()]


@pytest.mark.parametrize("error", [0.03, 0.3])
def test_a_supplied_forecast_is_as_wide_as_its_errors_have_been(error):
    counts, random = drifting(220, 0.25, mean=1e6), np.random.default_rng(1)
    issues = [issue(counts[day + 1 : day + 15] * random.lognormal(0, error), day) for day in range(200)]
    totals = taught(table(*issues), counts[:200]).sample(199, 14, 32).amount[:, 7:].sum(axis=(1, 2))
    assert np.log(totals[totals > 0]).std() == pytest.approx(error, rel=0.5)


@pytest.mark.parametrize("factor", [0.5, 2, 1000])
def test_a_forecast_that_runs_high_or_low_is_corrected(factor):
    counts = drifting(100, 0.05)
    demand_model = taught(table(issue(factor * counts)), counts[:60])
    assert np.median(demand_model.sample(59, 28, 32).amount.sum(axis=(1, 2))) == pytest.approx(
        counts[60:88].sum(), rel=0.1
    )
    assert demand_model.expect(59, 28, None).demand.amount.sum() == pytest.approx(
        counts[60:88].sum(), rel=0.15
    )


def test_a_forecast_of_the_wrong_places_gives_way_to_the_built_in_one():
    counts = drifting(100, 0.01) * [1, 1, 1, 0, 0, 0]
    paths = by_place(taught(table(issue(counts[:, ::-1])), counts[:60]).sample(59, 10, 32))
    assert np.median(paths.sum(axis=1), axis=0) == pytest.approx(counts[60:70].sum(axis=0), rel=0.15, abs=20)


def test_the_built_in_forecaster_carries_on_from_where_an_issue_ends():
    past, told = np.full((60, PLACES), 10), np.tile([500, 0, 0, 0, 0, 0], (21, 1))
    demand_model = taught(table(issue(told, 59)), past)
    expected = demand_model.expect(59, 60, None)
    after = expected.demand.between(82, 83)
    assert after.amount[0] == pytest.approx(500, rel=0.25)
    assert after.amount[1:].sum() < 25
    assert expected.survival[0, 20] == 1 > expected.survival[0, 59]
    assert np.median(demand_model.sample(59, 60, 32).amount[:, 22, 0]) == pytest.approx(500, rel=0.25)


def test_a_service_that_no_issue_names_is_left_to_the_built_in_forecaster():
    counts = drifting(30, 0.05)
    told = taught(table(issue(counts, 29, service=1)), counts).expect(29, 10, None).demand
    alone = taught(learner(), counts).expect(29, 10, None).demand
    assert told.amount[told.services[:, 0] == 0].tolist() == alone.amount.tolist()


def test_an_issue_can_be_added_to_a_restored_table():
    counts = drifting(30, 0.05)
    first, second = issue(counts[:20], 5), issue(2 * counts[:8], 10)
    restored = table()
    restored.restore(taught(table(first), counts[:10]).save())
    restored.add(second)
    whole = taught(table(first, second), counts[:11])
    assert np.array_equal(
        taught(restored, counts[10:11], 10).sample(10, 30, 8).amount, whole.sample(10, 30, 8).amount
    )


@pytest.mark.parametrize(
    "wrong", [{"error_memory": 1.5}, {"caution": float("nan")}, {"slope_spreads": (1, 2)}]
)
def test_a_parameter_out_of_its_range_is_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Parameters(**wrong)


@pytest.mark.parametrize("scale", [1e-95, 1e11])
def test_paths_do_not_depend_on_the_unit_of_demand(scale):
    counts = (drifting(40, 0.05) + 0.5) * (np.arange(40) % 9 > 0)[:, None]
    usual, scaled = (
        taught(table(issue(2 * size * counts[1:], 0)), size * counts[:30]).sample(29, 20, 16).amount / size
        for size in (1, scale)
    )
    assert scaled.sum(axis=(1, 2)) == pytest.approx(usual.sum(axis=(1, 2)), rel=0.1)

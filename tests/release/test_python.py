import json
import logging
from datetime import date, timedelta

import polars as pl
import pytest

import leasewise
from leasewise import InputError, Live, Purchase, Request
from tests.release.region import (
    PLAN,
    POLICIES,
    STATUS,
    SUMMARY,
    TABLES,
    assert_begins,
    assert_result_folder,
    assert_tables,
    frame,
    frames,
    write_region,
)

NAMES = "Comparison Forecaster InputError InvalidPlanError LeasewiseError Live Policy PolicyError Purchase Request Result Scenario Today charts compare from_frames interval_model load run save solve verify"


def quiet(text, done):
    assert isinstance(text, str)
    assert 0 <= done <= 1


@pytest.fixture(scope="module")
def scenario():
    return leasewise.from_frames(name="region", distances=None, **frames())


def test_names_and_errors():
    assert set(NAMES.split()) <= set(leasewise.__all__)
    assert all(getattr(leasewise, name) for name in [*NAMES.split(), "__version__"])
    for error in (InputError, leasewise.InvalidPlanError, leasewise.PolicyError):
        assert issubclass(error, leasewise.LeasewiseError)
    assert issubclass(InputError, ValueError)


def test_scenarios(scenario, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "leasewise"):
        loaded = leasewise.load(path=write_region(tmp_path / "region"))
    for each in (scenario, loaded, leasewise.load(str(tmp_path / "region"))):
        assert isinstance(each, leasewise.Scenario)
        assert (each.name, each.start, each.end, each.days) == (
            "region",
            date(2024, 3, 1),
            date(2024, 3, 14),
            14,
        )
    assert len(loaded.notices) == 1
    assert loaded.notices[0] in caplog.text
    assert isinstance(leasewise.interval_model(scenario=scenario), leasewise.Scenario)
    with pytest.raises(InputError):
        leasewise.load(tmp_path / "absent")


def test_settings_for_spelling():
    demand = pl.DataFrame({"date": "03/04/2024", "Who": "Mill", "service": "care", "count": "1,500"})
    given = frames(
        start="2024-04-03",
        end="2024-04-03",
        held=None,
        fees=None,
        leases=TABLES["leases"].replace("110.5", "110"),
    ) | {"demand": demand}
    scenario = leasewise.from_frames(
        **given, date_order="dmy", decimal=",", columns={"demand": {"client": "Who"}}
    )
    trips = leasewise.run(scenario, "nearest").assignments
    assert trips[:, :7].rows() == [(date(2024, 4, 3), "Mill", "care", "East", 1.5, 6, 13.5)]


@pytest.mark.parametrize("policy", POLICIES)
def test_run(scenario, policy):
    result = leasewise.run(scenario=scenario, policy=policy, forecast=None, progress=quiet)
    assert isinstance(result, leasewise.Result)
    assert_tables(result)
    assert_begins(result.summary(), SUMMARY)
    assert all(getattr(result, key) == result.summary()[key] for key in SUMMARY.split())
    assert (result.policy, result.status, result.ratio, result.ratio_range, result.notes) == (
        policy,
        None,
        None,
        None,
        (),
    )
    assert (result.fallback_days is not None) == (policy == "hedged")
    assert leasewise.verify(scenario, result).total == result.total
    with pytest.raises(AttributeError):
        result.policy = "other"


def test_verify(scenario, tmp_path):
    (tmp_path / "purchases.csv").write_text(PLAN)
    for plan in (tmp_path, str(tmp_path / "purchases.csv"), frame(PLAN)):
        result = leasewise.verify(scenario=scenario, purchases=plan)
        assert (result.policy, result.lease_cost, result.lower_bound, result.gap) == (
            "plan",
            465.5,
            None,
            None,
        )
    assert result.purchases.row(0)[:6] == ("Hill", "care", "week", date(2024, 3, 3), date(2024, 3, 9), 110.5)
    assert result.purchases.dtypes[:10] == [
        *[pl.String] * 3,
        pl.Date,
        pl.Date,
        pl.Float64,
        pl.String,
        *[pl.Float64] * 3,
    ]
    assert result.assignments.row(2)[:7] == (date(2024, 3, 4), "Quay", "care|test", "East", 3, 5, 22.5)
    assert result.dormant_fees.row(0)[:4] == (date(2024, 3, 1), "Hill", "care", 5)
    with pytest.raises(leasewise.InvalidPlanError):
        leasewise.verify(scenario, frame(PLAN).head(1))


def test_solve_compare_save_and_charts(scenario, tmp_path):
    best = leasewise.solve(scenario=scenario, gap=0, time_limit=60, threads=1, progress=quiet)
    assert_begins(best.summary(), f"{SUMMARY} lower_bound gap status")
    assert (best.policy, best.status) == ("hindsight", "optimal")
    comparison = leasewise.compare(
        scenario=scenario,
        policies=["nearest", "hedged"],
        plan=frame(PLAN),
        forecast=frame(TABLES["demand"]),
        gap=0,
        time_limit=60,
        progress=quiet,
    )
    assert isinstance(comparison, leasewise.Comparison)
    assert [result.policy for result in comparison.policies] == ["nearest", "hedged", "plan"]
    assert comparison.hindsight.total == pytest.approx(best.total)
    assert_begins(comparison.summary(), "hindsight policies")
    assert_begins(comparison.summary()["policies"][0], f"{SUMMARY} ratio ratio_range")
    assert comparison.policies[0].ratio == pytest.approx(comparison.policies[0].total / best.total)
    assert {result.policy for result in leasewise.compare(scenario).policies} >= set(POLICIES)
    assert len(leasewise.compare(scenario, "paper,nearest").policies) == 2

    leasewise.save(subject=best, folder=str(tmp_path / "best"), report=False, progress=quiet)
    assert_result_folder(tmp_path / "best", report=False)
    assert json.loads((tmp_path / "best/summary.json").read_text()) == best.summary()
    leasewise.save(comparison, tmp_path / "all")
    assert_result_folder(tmp_path / "all")
    for name in ("hindsight", "nearest", "hedged", "plan"):
        assert_result_folder(tmp_path / "all/plans" / name, report=False)
    assert leasewise.verify(scenario, tmp_path / "all/plan.xlsx").total == comparison.policies[1].total
    assert set(leasewise.charts(subject=comparison)) >= {"cost", "cumulative", "demand", "calendar", "map"}


def test_the_public_tuples_keep_their_length():
    purchase = Purchase("West", "care", "day")
    facility, service, lease, reason = purchase
    assert purchase == (facility, service, lease, reason) == ("West", "care", "day", None)
    assert Purchase(facility="a", service="b", lease="c", reason="d") == Purchase("a", "b", "c", "d")
    assert Purchase("a", "b", "c", "d")._replace(lease="e").lease == "e"
    day, client, services, count = Request(date=3, client="Mill", services=("care",), count=2)
    assert Request(day, client, services, count) == (3, "Mill", ("care",), 2)


def test_an_own_policy(scenario):
    seen = {}

    class Daily:
        name = "daily"

        def decide(self, today):
            seen[today.date.day] = today
            offers = {
                today.offers_near(client, s)[0] for _, client, services, _ in today.requests for s in services
            }
            for offer in offers:
                if not today.days_left(offer):
                    plain = offer.facility, offer.service, offer.leases[0].name
                    yield plain if offer.service == "test" else Purchase(*plain, "wanted")

    for policy in (Daily, Daily()):
        result = leasewise.run(scenario, policy)
        assert (result.policy, result.lease_cost) == ("daily", 245)
    assert set(result.purchases["reason"]) == {"wanted", None}
    today = seen[2]
    assert isinstance(today, leasewise.Today)
    assert (today.date, today.end, today.clients) == (
        date(2024, 3, 2),
        date(2024, 3, 14),
        ("007", "Mill", "Quay"),
    )
    assert today.requests == (Request(date(2024, 3, 2), "Mill", ("care",), 2.5),)
    assert [row.count for row in today.history] == [2, 4]
    rules = today.rules
    assert (rules.cost_per_distance, rules.max_distance, rules.lease_start, rules.fee_clock) == (
        1.5,
        None,
        "any",
        "rolling",
    )
    offer = today.offers_near(client="007", service="care")[0]
    assert offer in today.offers
    assert (offer.facility, offer.service, offer.fees, offer.after_days) == ("West", "care", (5, 10, 20), 3)
    assert [(lease.name, lease.days, lease.price) for lease in offer.leases] == [
        ("day", 1, 40),
        ("week", 7, 150),
    ]
    assert (today.days_left(offer=offer), today.fee_due(offer=offer)) == (1, date(2024, 3, 5))
    assert today.distance(client="007", facility="West") == 3

    class Idle(leasewise.Policy):
        def decide(self, today):
            return []

    with pytest.raises(leasewise.PolicyError):
        leasewise.run(scenario, Idle)


def test_an_own_forecast(scenario):
    asked = []

    class LikeToday(leasewise.Forecaster):
        def forecast(self, today, days):
            asked.append(days)
            return [
                row._replace(date=today.date + timedelta(n + 1))
                for n in range(days)
                for row in today.requests
            ]

    issued = frame(TABLES["demand"]).with_columns(issued=pl.lit("2024-03-01"))
    for forecast in (LikeToday, LikeToday(), issued):
        result = leasewise.run(scenario, "forecast", forecast=forecast)
        assert leasewise.verify(scenario, result.purchases).total == result.total
    assert asked


def test_live(scenario, tmp_path):
    assert Live.start(tmp_path / "default", scenario).status().policy == "hedged"
    Live.start(path=str(tmp_path / "state"), scenario=scenario, policy="nearest")
    live, demand = Live(path=tmp_path / "state"), frame(TABLES["demand"])
    assert live.path == tmp_path / "state"
    rehearsed = live.day(
        demand=demand, date=None, purchases=None, dry_run=True, confirm_gap=False, progress=quiet
    )
    assert_tables(rehearsed)
    assert live.day(demand).total == rehearsed.total
    live.day(date="2024-03-13")
    live.day(date=date(2024, 3, 14))
    assert live.export().total == leasewise.run(scenario, "nearest").total
    assert [live.undo(), live.undo()] == [date(2024, 3, 14), date(2024, 3, 13)]

    dearer = write_region(tmp_path / "dearer", leases=TABLES["leases"].replace("7,150", "7,160"), end=None)
    assert live.update(scenario=dearer) is None
    bought = pl.DataFrame({"facility": "West", "service": "care", "lease": "week", "price": 1, "quantity": 2})
    assert live.day(date="2024-03-13", purchases=bought).lease_cost == 160
    status = live.status(days=8)
    assert_begins(status.summary(), STATUS)
    assert (status.policy, status.last_day, status.next_day) == (
        "nearest",
        date(2024, 3, 13),
        date(2024, 3, 14),
    )
    assert status.total == status.lease_cost + status.travel_cost + status.fee_cost == live.export().total
    for table in (status.held, status.expiring):
        assert_begins(table.columns, "facility service until")
        assert table[:, :3].rows() == [("West", "care", date(2024, 3, 19))]
    assert_begins(live.status(30).fees_due.columns, "date facility service fee")
    with pytest.raises(InputError):
        live.day(date="2024-06-01")
    assert live.day(date="2024-06-01", confirm_gap=True).lease_cost == 0

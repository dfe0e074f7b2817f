"""What a report says of prepaid leases, baselines, reasons and contracts, on figures that can be checked by hand."""

import itertools
import json
import zipfile
from dataclasses import replace

import polars as pl
import pytest

import leasewise
from leasewise.model.progress import silent
from leasewise.output.baseline import fixed_sites
from leasewise.output.briefing import brief
from leasewise.report.figures import Figures
from leasewise.report.sentences import opening
from leasewise.research.realistic import realistic
from leasewise.research.sizing import Sizing
from tests.capacity.scenarios import servable
from tests.helpers import CLINICS, random_scenario, write_folder, write_tables
from tests.test_report import browser, opened  # noqa: F401

LONG_NAME = "St Bartholomew's Community Hospital, North Wing"


def line(days, demand, **more):
    """Two sites, 10 apart. `demand` has the day, the client's position and its count."""
    rows = [(day, f"at {y}", "care", count, 0, y) for day, y, count in demand]
    return {
        "facilities": pl.DataFrame({"facility": ["A", "B"], "x": 0, "y": [0, 10]}),
        "leases": pl.DataFrame(
            {
                "facility": "*",
                "service": "care",
                "lease": ["day", "long"],
                "days": [1, days],
                "price": [50, 400],
            }
        ),
        "demand": pl.DataFrame(rows, ["date", "client", "service", "count", "x", "y"], orient="row"),
        **more,
    }


def plan_of(*rows):
    return pl.DataFrame(rows, ["facility", "service", "lease", "start"], orient="row")


def test_prepaid_is_the_share_of_each_price_for_days_after_the_last():
    scenario = leasewise.from_frames(**line(40, [(day, 1, 3) for day in range(10)]))
    result = leasewise.verify(scenario, plan_of(("A", "care", "long", 0), ("B", "care", "long", 9)))
    assert (result.total, result.summary()["prepaid"]) == (830, 300 + 390)


def test_an_open_ended_plan_is_judged_by_what_it_has_used():
    tables, plan = line(40, [(day, 1, 3) for day in range(4)]), plan_of(("A", "care", "long", 0))
    assert opening(brief(leasewise.verify(leasewise.from_frames(**tables), plan), silent))[:3] == [
        "Your own plan has used 52 so far: 40 in leases, 12 in travel and 0 in dormant fees.",
        "It has paid 412, of which 360 is for leases' days still to come.",
        "No plan can use less, even with all demand known in advance.",
    ]
    ending = opening(brief(leasewise.verify(leasewise.from_frames(**tables, end=3), plan), silent))
    assert ending[1].startswith("That is 94% more than the best plan found")


@pytest.mark.parametrize("seed", range(16))
def test_hindsight_by_use_and_the_fixed_sites_are_real_plans_above_the_bound(seed):
    scenario = servable(seed)[1] if seed % 2 else random_scenario(seed)
    scenario = replace(scenario, market=replace(scenario.market, horizon=None))
    briefing = brief(leasewise.verify(scenario, leasewise.solve(scenario, gap=0.01)), silent)
    for result in briefing.compared:
        assert leasewise.verify(scenario, result).total == pytest.approx(result.total)
        assert briefing.cost(result) >= briefing.bound * (1 - 1e-9)


def test_the_baseline_is_the_best_of_all_fixed_sets():
    blueprint = realistic("waves", 5, 4, days=30, menu=(1, 30))
    scenario, sites = blueprint.scenario(), blueprint.tables["facilities"]["facility"]
    sets = (chosen for size in range(1, 6) for chosen in itertools.combinations(sites, size))
    best = min(
        leasewise.verify(scenario, plan_of(*((s, "care", "month", scenario.start) for s in chosen))).total
        for chosen in sets
    )
    assert fixed_sites(scenario, False, silent).total == pytest.approx(best)


def test_the_baseline_is_named_and_own_spending_stands_apart_from_travel():
    demand = [(day, 0, 9) for day in range(8)] + [(3, 10, 9)]
    scenario = leasewise.from_frames(**line(8, demand, end=7, currency="$"))
    plan = plan_of(("A", "care", "long", 0), ("B", "care", "day", 3))
    assert opening(brief(leasewise.verify(scenario, plan), silent))[2:] == [
        "It saves $40 (8.2%) against a plain plan, which keeps A leased throughout. That is the best such choice found in hindsight.",
        "Beside that plan, your own spending on leases and fees is $50 higher, at $450; clients' travel is $90 lower, at $0.",
    ]


def test_a_contract_that_serves_clients_can_still_be_worth_giving_up():
    """B is leased every other day only to keep off its fee, and then serves one client."""
    demand = [(day, y, count) for day in range(8) for y, count in ((0, 9), (10, 1))]
    fees = pl.DataFrame({"facility": "*", "service": "care", "fee": [60], "after_days": 2})
    scenario = leasewise.from_frames(**line(8, demand, end=7, fees=fees))
    briefing = brief(leasewise.solve(scenario, gap=0), silent)
    assert briefing.unused_offers.is_empty()
    assert briefing.to_give_up.offers.rows() == [("B", "care", pytest.approx(4 * 50 - 4 * 10))]
    assert briefing.to_give_up.saving == pytest.approx(160)


def test_the_only_site_within_reach_is_not_given_up():
    fees = pl.DataFrame({"facility": "*", "service": "care", "fee": [60], "after_days": 2})
    scenario = leasewise.from_frames(**line(8, [(0, 0, 1), (7, 10, 1)], fees=fees, max_distance=5))
    assert brief(leasewise.solve(scenario), silent).to_give_up.offers.is_empty()


def test_a_reason_names_the_next_best_choice_and_the_day_that_it_breaks_even():
    tables = line(10, [(day, 1, 3) for day in range(10)], end=9, max_distance=5)
    for sized in ({}, {"daily_capacity": 5}):
        scenario = leasewise.from_frames(**tables | {"leases": tables["leases"].with_columns(**sized)})
        truth = pl.concat([tables["demand"].with_columns(pl.col("date") - 10), tables["demand"]])
        scenario = leasewise.from_frames(
            **tables | {"leases": tables["leases"].with_columns(**sized), "demand": truth, "start": 0}
        )
        [row] = leasewise.run(scenario, "forecast", forecast=truth).purchases.to_dicts()
        assert (row["lease"], row["expected_cost"], row["next_best"]) == ("long", 430, "lease 'day' here")
        assert (row["next_best_cost"], row["break_even"]) == (530, 7)


@pytest.mark.parametrize("sizing", [None, Sizing(capacity=30, lead_days=2)])
def test_no_reason_argues_against_its_purchase(sizing):
    purchases = leasewise.run(
        realistic("waves", 5, 1, days=70, menu=(1, 7, 30), sizing=sizing).scenario(), "forecast"
    ).purchases
    assert purchases["next_best"].null_count() == 0
    assert (purchases["next_best_cost"] >= purchases["expected_cost"] - 0.011).all()
    long = purchases.filter(lease="month")
    assert (
        long.height
        and long["loss_if_low"].is_between(0, long["price"]).all()
        and long["loss_if_low"].max() > 0
    )
    assert purchases.filter(lease="day")["loss_if_low"].is_null().all()


@pytest.mark.parametrize(
    ("amounts", "currency", "written"),
    [
        ([1234.5, 7], None, "1,234.50"),
        ([1234.6, 20_000], "€", "€1,235"),
        ([12, 7], "CHF", "12\u00a0CHF"),
        ([-0.001, 0.5], None, "0.00"),
    ],
)
def test_amounts_that_stand_together_have_one_precision(amounts, currency, written):
    assert Figures.of(amounts, currency)(amounts[0]) == written


def test_a_live_report_marks_missed_days_and_own_purchases(browser, tmp_path):  # noqa: F811
    tables = line(8, [(day, 1, 3) for day in (0, 1, 4)], start=0, currency="EUR")
    live, days = (
        leasewise.Live.start(tmp_path / "state", write_tables(tmp_path / "in", tables)),
        tables["demand"],
    )
    live.day(days[0])
    live.day(days[1], purchases=plan_of(("B", "care", "long", 1)))
    live.day(days[2])
    result = live.export()
    assert (result.missed_days, result.own_days) == ((2, 3), (1,))
    leasewise.save(result, tmp_path / "out")
    with opened(browser, tmp_path / "out/report.html") as page:
        text = page.inner_text(".opening")
        assert (
            "On 1 day (1) the purchases were your own" in text
            and "for 2 days (2 and 3)" in text
            and "EUR" in text
        )
        assert page.locator("#cumulative path[aria-label*='missed']").count() == 2
        assert page.locator("#calendar path[aria-label*='your own purchase']").count() == 1
    changes = live.update(write_tables(tmp_path / "new", tables | {"currency": "CHF"}), dry_run=True)
    assert changes.rows() == [("setting", "currency", "EUR", "CHF")]


def test_a_currency_in_a_guessed_encoding_is_warned_of(tmp_path, caplog):
    settings = write_folder(tmp_path, {}) / "scenario.toml"
    for encoding, is_guessed in (("utf-8", False), ("cp1252", True)):
        settings.write_text('currency = "€"\n', encoding)
        assert leasewise.load(tmp_path).labels.currency == "€"
        assert ("scenario.toml: it is not UTF-8" in caplog.text) == is_guessed


@pytest.fixture(scope="module")
def two_services(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    files = {
        "facilities.csv": f'facility,lat,lon\n"{LONG_NAME}",45,9\nSouth,44,9.5\n',
        "clients.csv": "client,lat,lon\n02134,45,9.1\nNA,44,9\n",
        "leases.csv": CLINICS["leases.csv"] + "*,tests,day,1,10\n",
        "demand.csv": CLINICS["demand.csv"] + "2024-01-02,NA,tests,7\n",
        "outline.geojson": json.dumps({"type": "LineString", "coordinates": [[9, 44], [9.4, 44.5], [9, 45]]}),
    }
    leasewise.save(leasewise.run(write_folder(folder / "in", files), "myopic"), folder)
    return folder


def test_the_map_and_names_and_what_prints(browser, two_services):  # noqa: F811
    with opened(browser, two_services / "report.html") as page:
        assert LONG_NAME in page.locator("#calendar").text_content()
        assert all(text in page.locator("#map").text_content() for text in (LONG_NAME, "South", "20 km"))
        assert page.locator("#map .mark-line path").count() == 1
        first_day = page.locator("#cumulative .mark-rule.role-mark line").first.get_attribute("aria-label")
        assert "2024-01-02" in first_day and "myopic: 0" not in first_day
        assert not page.locator(".sheet").first.is_visible()
        page.emulate_media(media="print")
        assert page.locator(".sheet h3:visible").all_inner_texts() == ["care", "tests"] * 2
        assert page.locator(".sheet svg:visible").count() == 6
        page.emulate_media(media="screen")


def test_sites_and_trips_for_a_gis(two_services):
    sites, trips = (
        json.loads((two_services / f"{n}.geojson").read_text())["features"] for n in ("sites", "trips")
    )
    assert {s["properties"]["facility"]: s["geometry"]["coordinates"] for s in sites} == {
        LONG_NAME: [9, 45],
        "South": [9.5, 44],
    }
    assert trips[0]["geometry"] == {"type": "LineString", "coordinates": [[9.1, 45], [9, 45]]}
    travel = json.loads((two_services / "summary.json").read_text())["travel_cost"]
    assert sum(trip["properties"]["cost"] for trip in trips) == pytest.approx(travel)


def test_every_sheet_prints_one_page_wide(two_services):
    with zipfile.ZipFile(two_services / "plan.xlsx") as book:
        sheets = [book.read(name) for name in book.namelist() if name.startswith("xl/worksheets/sheet")]
    assert sheets and all(b'fitToPage="1"' in sheet and b'fitToHeight="0"' in sheet for sheet in sheets)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("{", "Expecting property name"),
        ("[1]", "has no type"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no lines or polygons"),
        ('{"type": "Polygon", "coordinates": [[[1, "a"], [2, 3]]]}', "is not a position"),
        (
            '{"type": "LineString", "coordinates": [[500000, 4000000], [500900, 4000900]]}',
            "far from every facility",
        ),
    ],
)
def test_an_outline_that_cannot_be_used_is_left_out_with_a_warning(tmp_path, text, why):
    scenario = leasewise.load(write_folder(tmp_path, {"outline.geojson": text}))
    [notice] = scenario.notices
    assert notice.startswith("outline.geojson is not drawn") and why in notice


def test_a_distance_unit_cannot_relabel_kilometres(tmp_path):
    files = {
        "facilities.csv": "facility,lat,lon\nA,45,9\n",
        "clients.csv": "client,lat,lon\n02134,45,9.1\nNA,45.1,9\n",
        "scenario.toml": 'distance_unit = "miles"',
    }
    assert "are in kilometres" in leasewise.load(write_folder(tmp_path, files)).notices[0]

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date

import polars as pl
import pytest

import leasewise
from leasewise import InputError, Live, policies
from leasewise.study.realistic import realistic
from tests.helpers import CLINICS, POLICIES, ROOT, command, random_tables, write_folder, write_tables
from tests.live.helpers import FIRST, assert_same, own, rows


def send_daily(live, demand, days):
    for day in days:
        Live(live.path).day(demand.filter(date=day), date=day)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", [0, 1, 5])
def test_live_operation_buys_exactly_what_run_buys(tmp_path, policy, seed):
    tables = random_tables(seed, sites=4, days=20)
    if "clients" in tables:  # So that clients turn up unannounced.
        tables["demand"] = tables["demand"].join(tables.pop("clients"), on="client")
    history = tables | {"demand": tables["demand"].filter(pl.col("date") < 0)}
    live = Live.start(tmp_path / "state", write_tables(tmp_path / "scenario", history), policy)
    send_daily(live, tables["demand"], range(20))
    assert_same(live.export(), leasewise.run(leasewise.from_frames(**tables), policy))


@pytest.mark.parametrize("policy", ["hedged", "lookback"])
def test_saved_state_holds_all_that_a_long_run_has_learnt(tmp_path, policy):
    blueprint = realistic("waves", 6, days=420)
    scenario, demand = blueprint.scenario(), blueprint.tables["demand"]
    live = Live.start(tmp_path / "state", scenario, policy)
    for _, weeks in demand.group_by(pl.col("date").dt.truncate("5w"), maintain_order=True):
        live.day(weeks)
    assert_same(live.export(), leasewise.run(scenario, policy))


def test_the_command_restarted_each_day(clinics, tmp_path):
    state, demand = tmp_path / "state", pl.concat([rows(14), rows(15, 900, "02134"), rows(17)])
    assert "next day is 2024-01-14" in command("live", "start", state, clinics).stdout
    for day in range(14, 18):
        demand.filter(date=f"2024-01-{day}").write_csv(tmp_path / "today.csv")
        printed = command("live", "day", state, tmp_path / "today.csv", "--date", f"2024-01-{day}").stdout
    assert "Send:" in printed
    before = state.read_bytes()
    assert command("live", "day", state, tmp_path / "today.csv").stdout == printed
    assert state.read_bytes() == before
    whole = {
        "demand.csv": CLINICS["demand.csv"] + demand.write_csv(include_header=False),
        "scenario.toml": "cost_per_distance = 2\nstart = 2024-01-14",
    }
    total = leasewise.run(write_folder(tmp_path / "whole", whole)).total
    assert (
        json.loads(command("live", "export", state, "--json", "--out", tmp_path / "out").stdout)["total"]
        == total
    )
    assert json.loads(command("live", "status", state, "--json").stdout)["total"] == total
    assert (tmp_path / "out/report.html").exists()


def test_start_never_overwrites(live, clinics):
    with pytest.raises(InputError, match="never overwritten"):
        Live.start(live.path, clinics)


def test_with_no_demand_operation_starts_on_the_first_day_sent(tmp_path):
    live = Live.start(
        tmp_path / "state", write_folder(tmp_path / "s", {"demand.csv": "date,client,service\n"})
    )
    assert live.status().next_day is None
    live.day(date=5000)
    assert live.undo() == 5000
    assert live.day(rows(20)).purchases["start"].to_list() == [date(2024, 1, 20)]


def test_an_empty_file_with_a_date_is_a_day_without_demand(live, tmp_path):
    (tmp_path / "empty.csv").write_bytes(b"")
    assert live.day(tmp_path / "empty.csv", date=FIRST).total == 0
    with pytest.raises(InputError, match="give --date"):
        live.day(rows(15).clear())
    with pytest.raises(InputError, match="is not the day given"):
        live.day(rows(16), date="2024-01-15")


def test_missed_days_pay_fees_and_buy_nothing(live, caplog):
    advice = live.day(rows(20))
    assert "Missed 2024-01-14 to 2024-01-19" in caplog.text
    assert advice.dormant_fees["date"].to_list() == [date(2024, 1, 18)] * 2
    assert advice.purchases["start"].to_list() == [date(2024, 1, 20)]
    assert_same(live.day(rows(20)), advice)
    with pytest.raises(InputError, match="passed as missed"):
        live.day(rows(16))
    live.undo()
    assert live.status().next_day == FIRST


@pytest.mark.parametrize("policy", POLICIES)
def test_a_rebuilt_cache_gives_the_same_advice_and_leaves_history_alone(tmp_path, monkeypatch, policy):
    tables = random_tables(2, sites=4, days=24)
    kept = Live.start(tmp_path / "kept", leasewise.from_frames(**tables), policy)
    send_daily(kept, tables["demand"], [0, 1, 2, 3, 8, 9, 10])
    rebuilt = Live(shutil.copy(kept.path, tmp_path / "rebuilt"))
    send_daily(kept, tables["demand"], range(11, 20))
    monkeypatch.setattr(policies, "REVISION", policies.REVISION + 1)
    send_daily(rebuilt, tables["demand"], range(11, 20))
    assert_same(rebuilt.export(), kept.export())


def test_a_changed_policy_never_rewrites_history(live, monkeypatch):
    before = live.day(rows(14))
    monkeypatch.setitem(policies._CLASSES, "nearest", "myopic.Myopic")
    monkeypatch.setattr(policies, "REVISION", policies.REVISION + 1)
    assert live.day(rows(15)).purchases["reason"].to_list() == ["cheapest for today alone"]
    assert_same(live.day(rows(14)), before)


def test_other_demand_is_refused_until_the_day_is_undone(live):
    live.day(rows(14))
    with pytest.raises(InputError, match="client 'NA', service 'care': 300 recorded, 301 now"):
        live.day(rows(14, 301))
    assert live.undo() == FIRST
    assert live.day(rows(14, 301)).travel_cost == 602


def test_a_growing_export_may_repeat_history_and_decided_days(live, clinics):
    history = pl.read_csv(clinics / "demand.csv", schema_overrides={"client": pl.String})
    live.day(pl.concat([history, rows(14, 1.0)]))
    assert live.day(pl.concat([history, rows(14, 1.0), rows(15, 1.0)])).purchases.height == 2


def test_a_dry_run_and_a_refused_day_change_nothing(live):
    before = live.path.read_bytes()
    rehearsed = live.day(rows(14, client="new", x=0, y=8), dry_run=True)
    with pytest.raises(InputError, match="--confirm-gap"):
        live.day(date="2025-01-14")
    with pytest.raises(InputError, match="not a known client"):
        live.day(pl.concat([rows(14), rows(15, client="ghost")]))
    assert live.path.read_bytes() == before
    assert_same(live.day(rows(14, client="new", x=0, y=8)), rehearsed)
    assert live.day(rows(15, client="new")).travel_cost == 300 * 2 * 2
    assert live.day(date="2025-01-14", confirm_gap=True).fee_cost > 0


@pytest.mark.parametrize("policy", POLICIES)
def test_later_advice_starts_from_what_was_really_bought(clinics, tmp_path, policy):
    live = Live.start(tmp_path / "state", clinics, policy)
    live.day(rows(14))
    assert live.day(rows(14), purchases=own()).lease_cost == 3000
    assert live.day(rows(15)).purchases.is_empty()
    with pytest.raises(InputError, match="other purchases"):
        live.day(rows(14), purchases=own("day"))
    with pytest.raises(InputError, match="leave demand unserved"):
        live.day(rows(25), purchases=own().clear())
    assert live.day(rows(25), purchases=own("day", "São Brás")).travel_cost == 300 * 9 * 2
    assert live.day(rows(26)).purchases.height == 1


def test_status(live):
    live.day(rows(14), purchases=own())
    status = live.status(days=5)
    assert status.held.rows() == [("North", "care", date(2024, 1, 20))]
    assert (status.expiring.height, live.status(days=6).expiring.height) == (0, 1)
    assert status.fees_due.rows() == [(date(2024, 1, 18), "São Brás", "care", 10)]
    assert status.total == 3600


@pytest.mark.parametrize("policy", POLICIES)
def test_an_update_applies_from_the_next_day(clinics, tmp_path, policy):
    live = Live.start(tmp_path / "state", clinics, policy)
    before = live.day(rows(14), purchases=own())
    changes = {
        "facilities.csv": "facility,x,y\nSão Brás,0,0\nNew,0,2\n",
        "leases.csv": "facility,service,lease,days,price\n*,care,day,1,7000\n",
    }
    live.update(write_folder(tmp_path / "new", changes))
    assert_same(live.day(rows(14)), before)
    # North is withdrawn, but serves until its lease ends. The others' fee counts carry on, or begin.
    week = live.day(pl.concat(rows(day) for day in range(15, 21)))
    assert (week.lease_cost, set(week.assignments["facility"])) == (0, {"North"})
    assert week.dormant_fees.select(pl.col("date").dt.day(), "facility").rows() == [
        (18, "São Brás"),
        (19, "New"),
    ]
    assert live.day(rows(21)).purchases.select("facility", "price").rows() == [("New", 7000)]
    assert live.export().lease_cost == 10_000
    leasewise.save(live.export(), tmp_path / "out")


def test_an_undone_day_keeps_its_old_prices(live, tmp_path):
    live.day(rows(14))
    live.update(
        write_folder(tmp_path / "new", {"leases.csv": CLINICS["leases.csv"].replace("1200.5", "1000")})
    )
    live.undo()
    assert live.day(pl.concat([rows(14), rows(15)])).purchases["price"].to_list() == [1200.5, 1000]


def sql(statement):
    def run(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            connection.execute(statement)

    return run


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (sql("PRAGMA user_version = 2"), "from a newer Leasewise"),
        (sql("PRAGMA application_id = 7"), "not a Leasewise state file"),
        (sql("DELETE FROM decisions WHERE day = (SELECT min(day) + 1 FROM decisions)"), "damaged"),
        (sql("DROP TABLE terms"), "damaged"),
        (lambda path: path.write_text("date,client\n" * 99), "not a Leasewise state file"),
        (lambda path: path.write_bytes(b""), "not a Leasewise state file"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"1200.5", b"1200.6")), "damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_is_refused_and_left_untouched(live, spoil, message):
    live.day(pl.concat([rows(14), rows(16)]))
    spoil(live.path)
    before = live.path.read_bytes()
    for use in (live.status, live.undo, lambda: live.day(rows(17))):
        with pytest.raises(InputError, match=message):
            use()
    assert live.path.read_bytes() == before


def test_a_damaged_cache_is_simply_rebuilt(live):
    live.day(rows(14))
    sql("UPDATE cache SET body = 'junk'")(live.path)
    assert live.day(rows(15)).lease_cost == 1200.5


@pytest.mark.parametrize("name", ["coordinates", "distances"])
def test_a_version_1_file_still_opens(tmp_path, name):
    """Never make these fixtures again: they stand for the files that users hold."""
    expected = json.loads((ROOT / "tests/fixtures/live-v1.json").read_text())[name]
    live = Live(shutil.copy(ROOT / f"tests/fixtures/live-v1-{name}.sqlite", tmp_path))
    result = live.export()
    assert result.total == pytest.approx(expected["total"], rel=1e-12)
    assert result.purchases[:, :6].write_csv() == expected["purchases"]
    next_day = live.status().next_day
    assert live.day(rows(14).drop("date"), date=next_day).assignments["count"].to_list() == [300]
    assert live.undo() == next_day


def test_a_new_client_goes_with_its_day(live, caplog):
    live.day(pl.concat([rows(14, client="z", x=0, y=1), rows(15, client="a", x=0, y=9000)]))
    assert "Implausibly far from every site: 'a'" in caplog.text
    live.undo()
    assert live.day(rows(15, client="a", x=0, y=9)).assignments["distance"].to_list() == [1]
    assert live.export().assignments["client"].to_list() == ["z", "a"]


def test_dates_under_another_header_are_not_taken_for_today(live):
    with pytest.raises(InputError, match="column 'visit': '2024-01-13' looks like a date"):
        live.day(rows(13).rename({"date": "visit"}), date=FIRST)
    with pytest.raises(InputError, match="there is no column 'start'"):
        live.day(rows(14), purchases=own().with_columns(date=pl.lit("2024-01-10")))


def test_the_date_given_settles_one_that_fits_two_orders(live):
    demand = rows(14).with_columns(date=pl.lit("01/02/2024"))
    assert live.day(demand, date="2024-02-01").purchases["start"].to_list() == [date(2024, 2, 1)]


def test_own_purchases_with_a_growing_export(live):
    growing = pl.concat([rows(14), rows(15)])
    live.day(growing)
    bought = own().with_columns(start=pl.lit("2024-01-15"))
    assert live.day(growing, purchases=bought).purchases["lease"].to_list() == ["day", "week"]


def test_a_mistyped_first_day_can_be_undone_after_an_update(tmp_path):
    live = Live.start(tmp_path / "state", write_folder(tmp_path / "s", {"demand.csv": None}), "nearest")
    live.day(date="2042-01-14")
    live.update(write_folder(tmp_path / "new", {"leases.csv": CLINICS["leases.csv"].replace("1200.5", "9")}))
    live.undo()
    assert live.day(rows(14)).lease_cost == 9


def test_a_bad_out_folder_is_refused_before_the_day_is_recorded(live):
    assert command("live", "day", live.path, "--date", FIRST, "--out", live.path).returncode == 2
    assert live.status().last_day is None

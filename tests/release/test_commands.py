import gc
import json
import logging
import runpy
import sys
from pathlib import Path

import polars as pl
import pytest

from tests.release.region import (
    COLUMNS,
    PLAN,
    STATUS,
    SUMMARY,
    TABLES,
    assert_begins,
    assert_result_folder,
    write_region,
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `python -m leasewise` beside the region and the plan; in this process, to spare the start-up."""
    monkeypatch.chdir(tmp_path)
    write_region(Path("region"))
    Path("plan").mkdir()
    Path("plan/purchases.csv").write_text(PLAN)
    log, thresholds = logging.getLogger("leasewise"), gc.get_threshold()
    level, handlers = log.level, log.handlers[:]

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["leasewise", *line.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("leasewise", run_name="__main__")
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed.err
        return json.loads(printed.out) if "--json" in line else printed.out

    yield run
    log.setLevel(level)
    log.handlers = handlers
    gc.set_threshold(*thresholds)


def test_help_version_and_exit_statuses(command):
    assert command("--version").startswith("leasewise ")
    assert command("-h") == command("--help") != ""
    command("run absent", status=2)
    command("run region --policy none", status=2)
    Path("short.csv").write_text("facility,service,lease,start\n")
    command("verify region short.csv", status=1)
    command("compare region --plan short.csv", status=1)


def test_check(command):
    read = command("check region --json")
    assert_begins(
        read,
        "start end days facilities clients services offers offers_with_fees demand_rows demand settings tables not_read warnings",
    )
    assert list(read.values())[:10] == ["2024-03-01", "2024-03-14", 14, 3, 3, ["care", "test"], 5, 3, 6, 18.5]
    assert_begins(read["settings"], "cost_per_distance max_distance lease_start fee_clock")
    assert_begins(read["tables"]["demand"], "source rows columns ignored_columns")


def test_run_verify_solve_and_compare(command):
    ran = command("run region --policy hedged --forecast region/demand.csv --out ran --json")
    assert_begins(ran, SUMMARY)
    assert "fallback_days" in ran
    assert json.loads(Path("ran/summary.json").read_text()) == ran
    assert command("verify region ran --out verified --json")["total"] == ran["total"]
    best = command("solve region --gap 0 --time-limit 30 --out best --json")
    assert_begins(best, f"{SUMMARY} lower_bound gap status")
    compared = command(
        "compare region --policies nearest,forecast --plan plan --forecast region/demand.csv --gap 0 --time-limit 30 --out compared --json"
    )
    assert_begins(compared, "hindsight policies")
    assert [policy["policy"] for policy in compared["policies"]] == ["nearest", "forecast", "plan"]
    for folder in ("ran", "verified", "best", "compared"):
        assert_result_folder(Path(folder))


def test_the_workbook_s_sheets(command):
    from python_calamine import CalamineWorkbook

    command("verify region plan --out priced")
    with CalamineWorkbook.from_path("priced/plan.xlsx") as book:
        assert_begins(
            book.sheet_names, "summary costs purchases assignments dormant_fees trips unused_offers"
        )
        for table, columns in COLUMNS.items():
            assert_begins(book.get_sheet_by_name(table).to_python()[0], columns)


def test_demo(command):
    summary = command("demo --out shown --json")
    assert_begins(summary, SUMMARY)
    assert {"hindsight", "policies"} <= summary.keys()
    assert_result_folder(Path("shown"))
    assert command("check shown/scenario --json")["demand_rows"] > 0


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"{kind} --size 3 --seed 1 --days 20 --clients 4" for kind in ("waves", "steady", "bursts")),
        *(f"{kind} --size 3" for kind in ("star", "fee-trap", "tree")),
        "permit --size 2 --policy nearest",
        "orlib instance.txt",
    ],
)
def test_generate(command, arguments):
    Path("instance.txt").write_text("2 2\n10 5\n10 6\n1\n3 4\n1\n4 2\n")
    made = command(f"generate {arguments} --out made --json")
    assert_begins(made, "name rows")
    assert made["rows"]["demand"] == pl.read_csv("made/demand.csv").height
    command("check made")


def test_study(command):
    Path("grid.toml").write_text(
        'title = "All keys"\nseeds = [1]\ngap = 0.05\ntime_limit = 10\npolicies = ["nearest"]\n'
        '[[grid]]\nname = "own"\nscenarios = ["region"]\n'
        "vary = { after_days = [2], after_days_spread = [2], fee_factor = [2], price_factor = [2], travel_factor = [2], cost_per_distance = [2], fee_growth = [2], "
        'lease_types = [2], shortest_lease = [1], longest_lease = [4], lease_start = ["any"], fee_clock = ["aligned"], interval_model = [true] }\n'
        '[[grid]]\nname = "made"\ngenerators = [{ kind = "steady", name = "s", size = 2, days = 9, clients = 2, intensity = 2 }, { kind = "permit", size = 2, against = "nearest" }]\n'
    )
    done = command("study grid.toml --out cells --workers 1 --json")
    assert_begins(done, "cells failed results")
    assert (done["cells"], done["failed"]) == (6, 0)
    columns = pl.read_csv("cells/results.csv").columns
    assert_begins(columns, "grid scenario seed")
    assert_begins(
        columns[columns.index("policy") :],
        "policy status total lease_cost travel_cost fee_cost lower_bound best_total best_bound ratio ratio_at_most seconds fallback_days demand_rows error",
    )
    assert Path("cells/report.html").is_file()
    assert Path("cells/cells.jsonl").is_file()
    assert "--scheduler" in command("study --help")


def test_live(command):
    assert_begins(command("live start state region --policy nearest --json"), STATUS)
    rehearsed = command("live day state region/demand.csv --dry-run --json")
    assert command("live day state region/demand.csv --out advice --json") == rehearsed
    assert_begins(rehearsed, f"{SUMMARY} first_day last_day purchases assignments dormant_fees")
    for table, columns in COLUMNS.items():
        assert_begins(rehearsed[table][0], columns)
    assert_result_folder(Path("advice"), report=False)

    write_region(Path("dearer"), leases=TABLES["leases"].replace("7,150", "7,160"), end=None)
    assert_begins(command("live update state dearer --json"), STATUS)
    Path("bought.csv").write_text("facility,service,lease,price\nWest,care,week,1\n")
    assert (
        command("live day state --date 2024-05-01 --confirm-gap --purchases bought.csv --json")["lease_cost"]
        == 160
    )
    status = command("live status state --days 30 --json")
    assert_begins(status, STATUS)
    assert_begins(status["held"][0], "facility service until")
    assert status["held"][0]["until"] == "2024-05-07"
    exported = command("live export state --out so-far --json")
    assert_begins(exported, SUMMARY)
    assert exported["total"] == status["total"]
    assert_result_folder(Path("so-far"))
    undone = command("live undo state --json")
    assert_begins(undone, STATUS)
    assert (undone["next_day"], undone["total"]) == ("2024-03-13", rehearsed["total"])

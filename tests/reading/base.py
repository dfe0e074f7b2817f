"""A small scenario on the globe, and short ways to vary it."""

import re
import shutil

import pytest

import leasewise
from tests.helpers import contents

SITES = "facility,lat,lon\nnorth,52.5,-1.9\nsouth,52,-1.5\n"
PLACES = "client,lat,lon\nash,52.45,-1.8\nbirch,52.05,-1.4\n"
LEASES = "facility,service,lease,days,price\n*,care,Daily,1,100\n*,care,Weekly,7,400\n"
HEAD = "date,client,service,count\n"
DEMAND = HEAD + "2024-03-30,ash,care,10\n2024-03-31,birch,care,20\n2024-04-02,ash,care,8\n"
DISTANCES = "client,facility,distance\nash,north,9\nash,south,55\nbirch,north,60\nbirch,south,8\n"
FEES = "facility,service,fee,after_days\n*,care,50,2\n"
BASE = {"facilities.csv": SITES, "clients.csv": PLACES, "leases.csv": LEASES, "demand.csv": DEMAND}


def write(tmp_path, files=None, **tables):
    """A fresh folder. A keyword is a table's CSV text, or `settings`; None leaves a file out."""
    folder = tmp_path / "scenario"
    shutil.rmtree(folder, ignore_errors=True)
    named = {"scenario.toml" if name == "settings" else f"{name}.csv": text for name, text in tables.items()}
    for name, content in (BASE | named | (files or {})).items():
        if content is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def load(tmp_path, files=None, **tables):
    return leasewise.load(write(tmp_path, files, **tables))


def read(tmp_path, files=None, **tables):
    return contents(load(tmp_path, files, **tables))


def refused(message):
    return pytest.raises(leasewise.InputError, match=re.escape(message))


def series(days, counts=None, client="ash"):
    counts = counts or [(7 * n) % 5 + 2 for n in range(len(days))]
    return "".join(f"{day},{client},care,{count}\n" for day, count in zip(days, counts, strict=True))


def daily(scenario):
    label = scenario.market.calendar.label
    return {
        str(label(day)): rows.amount.sum()
        for day, rows in scenario.demand.by_day(0, scenario.days)
        if rows.size
    }

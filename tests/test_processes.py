import os
import time
from functools import partial

import pytest

import leasewise
from leasewise import processes
from leasewise.processes import side_by_side
from tests.helpers import random_scenario


@pytest.fixture(autouse=True)
def two_workers(monkeypatch):
    monkeypatch.setenv(processes.WORKERS, "2")


def wait_for(file):
    while not file.exists():
        time.sleep(0.02)
    return os.getpid()


def fail_elsewhere(file, home):
    file.touch()
    return 1 / (os.getpid() == home)


def run_and_touch(file, scenario):
    result = leasewise.run(scenario, "primal-dual")
    file.touch()
    return os.getpid(), result


def test_a_helper_gives_the_same_result(tmp_path):
    scenario, file = random_scenario(1), tmp_path / "done"
    here, (there, result) = side_by_side(
        [partial(wait_for, file), partial(run_and_touch, file, scenario)], delay=0
    )
    assert here == os.getpid() != there
    assert result.purchases.equals(leasewise.run(scenario, "primal-dual").purchases)


def test_a_job_that_fails_in_a_helper_is_run_here(tmp_path):
    file = tmp_path / "tried"
    assert (
        side_by_side([partial(wait_for, file), partial(fail_elsewhere, file, os.getpid())], delay=0)[1] == 1
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_comparison_has_the_plan_that_forecast_makes_by_itself(seed):
    scenario = random_scenario(seed, days=12)
    compared = leasewise.compare(scenario, ["forecast", "hedged"], gap=0.5).policies[0]
    assert compared.purchases.equals(leasewise.run(scenario, "forecast").purchases)
    assert compared.ceiling is None

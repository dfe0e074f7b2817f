"""What a worker does: one scenario, through hindsight and each policy."""

import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from leasewise import api
from leasewise.model.compiled import seconds_compiling
from leasewise.model.errors import LeasewiseError
from leasewise.model.result import HINDSIGHT
from leasewise.model.scenario import Scenario
from leasewise.research.design import Instance
from leasewise.research.generators import generate
from leasewise.research.variations import varied
from leasewise.tables.scenario import read_path

Cell = dict[str, Any]

_FIGURES = ("total", "lease_cost", "travel_cost", "fee_cost", "lower_bound")


def run_cells(instance: Instance, names: Sequence[str]) -> list[Cell]:
    """A cell for each name. One that fails says why, and the others go on."""
    try:
        scenario = varied(_scenario(instance), instance.parameters, instance.seed or 0)
    except Exception as error:
        return failed_cells(instance, names, error)
    cells = []
    for name in names:
        started = time.perf_counter() - seconds_compiling()
        try:
            if name == HINDSIGHT:  # One thread, because the workers already fill the cores.
                result = api.solve(scenario, gap=instance.gap, time_limit=instance.time_limit, threads=1)
            else:
                result = api.run(scenario, name)
        except Exception as error:
            cells += failed_cells(instance, [name], error)
            continue
        cells.append(
            {
                "key": instance.key,
                "policy": name,
                "status": result.status or "done",
                **{figure: getattr(result, figure) for figure in _FIGURES},
                "fallback_days": None if result.fallback_days is None else len(result.fallback_days),
                "demand_rows": scenario.paid_demand.size,
                "seconds": round(time.perf_counter() - seconds_compiling() - started, 4),
            }
        )
    return cells


def failed_cells(instance: Instance, names: Iterable[str], error: BaseException) -> list[Cell]:
    text = str(error) if isinstance(error, LeasewiseError) else f"{type(error).__name__}: {error}"
    return [
        {"key": instance.key, "policy": name, "status": "failed", "error": " ".join(text.split())}
        for name in names
    ]


def _scenario(instance: Instance) -> Scenario:
    if instance.kind not in (None, "orlib"):
        return generate(str(instance.kind), instance.seed or 0, instance.options).scenario()
    with tempfile.TemporaryDirectory() as temporary:
        for name, content in instance.files.items():
            (Path(temporary) / name).parent.mkdir(exist_ok=True)
            (Path(temporary) / name).write_bytes(content)
        path = next(Path(temporary).iterdir(), Path(temporary))
        return generate("orlib", 0, {"file": path}).scenario() if instance.kind else read_path(path).scenario

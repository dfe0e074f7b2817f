"""Writes a result folder."""

import json
import logging
import re
from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from leasewise.model.progress import Progress, silent
from leasewise.model.result import TABLES, Comparison, Result
from leasewise.output.atomic import Writer, check_folder, text_writer, write_files
from leasewise.output.briefing import brief, featured_in
from leasewise.tables.formulas import write_escaped

_ROWS_AT_ONCE = 200_000


def save(
    subject: Result | Comparison,
    folder: str | PathLike[str],
    *,
    report: bool = True,
    progress: Progress = silent,
) -> None:
    """Write the three tables and `summary.json`, and with `report` also `report.html` and `plan.xlsx`.

    A comparison's tables are those of the plan that its report is about. Each of its plans also gets a
    folder of its own under `plans/`.
    """
    save_with_summary(subject, Path(folder), subject.summary(), report, progress)


def save_with_summary(
    subject: Result | Comparison, folder: Path, summary: Mapping[str, Any], report: bool, progress: Progress
) -> None:
    results = [subject] if isinstance(subject, Result) else [subject.hindsight, *subject.policies]
    writers: dict[str, Writer] = {}
    if isinstance(subject, Comparison):
        for position, result in enumerate(results):
            name = re.sub(r"[^\w-]", "_", result.policy)
            name += f"-{position}" if f"plans/{name}/summary.json" in writers else ""
            writers |= {
                f"plans/{name}/{file}": write for file, write in _files(result, result.summary()).items()
            }
    if report:
        from leasewise.output.workbook import write_workbook
        from leasewise.report.page import report_page

        briefing = brief(subject, progress)
        writers["report.html"] = text_writer(partial(report_page, briefing))
        writers["plan.xlsx"] = partial(write_workbook, briefing)
    elif (folder / "report.html").exists():
        logging.getLogger("leasewise").warning(
            "The report and workbook in %s are from an earlier result.", folder
        )
    writers |= _files(subject if isinstance(subject, Result) else featured_in(subject), summary)
    write_files(folder, writers, {path for result in results for path in result.scenario.sources})


def check_destination(folder: Path, inputs: Iterable[Path | None]) -> None:
    names = [*(f"{name}.csv" for name in TABLES), "summary.json"]
    check_folder(
        folder, names, [str(path / "purchases.csv" if path.is_dir() else path) for path in inputs if path]
    )


def charts(subject: Result | Comparison) -> dict[str, Any]:
    """The report's charts as Altair objects: cost, cumulative, demand, calendar and, with coordinates, map."""
    import altair

    from leasewise.report.charts import report_charts

    specs = report_charts(brief(subject, silent), standalone=True).specs
    return {name: altair.Chart.from_dict(spec) for name, spec in specs.items()}


def as_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False, default=str) + "\n"


def _files(result: Result, summary: Mapping[str, Any]) -> dict[str, Writer]:
    def write_table(name: str, path: Path) -> None:
        with path.open("wb") as file:
            table = getattr(result, name)
            for first in range(0, max(table.height, 1), _ROWS_AT_ONCE):
                write_escaped(table.slice(first, _ROWS_AT_ONCE), file, include_header=first == 0)

    tables: dict[str, Writer] = {f"{name}.csv": partial(write_table, name) for name in TABLES}
    return tables | {"summary.json": text_writer(partial(as_json, summary))}

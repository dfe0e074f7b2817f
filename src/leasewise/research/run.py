"""Runs a study, keeping each finished cell so that an interruption loses nothing."""

import contextlib
import json
import logging
import os
from pathlib import Path

import polars as pl

from leasewise.model.progress import Progress
from leasewise.model.result import HINDSIGHT
from leasewise.output.atomic import check_folder, text_writer, write_files
from leasewise.research.cells import Cell
from leasewise.research.design import Instance, read_study
from leasewise.research.page import study_page
from leasewise.research.table import tidy_table
from leasewise.research.workers import run_locally, run_on_dask
from leasewise.tables.formulas import escaped

JOURNAL = "cells.jsonl"


def run_study(
    path: Path, out: Path, workers: int | None, scheduler: str | None, progress: Progress
) -> pl.DataFrame:
    title, instances = read_study(path)
    check_folder(out, (JOURNAL, "results.csv", "report.html"), ())
    done = _finished_cells(out / JOURNAL)
    # Grids may share a scenario, whose hindsight is still solved only once.
    missing: dict[str, tuple[Instance, list[str]]] = {}
    for instance in instances:
        for name in (HINDSIGHT, *instance.policies):
            if (instance.key, name) not in done and name not in missing.setdefault(
                instance.key, (instance, [])
            )[1]:
                missing[instance.key][1].append(name)
    jobs = list(missing.values())
    if done:
        logging.getLogger("leasewise").info(
            "Resuming from %s: %d scenarios are left to run.", out / JOURNAL, len(jobs)
        )

    out.mkdir(parents=True, exist_ok=True)
    results = run_on_dask(jobs, scheduler) if scheduler else run_locally(jobs, workers or os.cpu_count() or 1)
    with (out / JOURNAL).open("a", encoding="utf-8") as journal, contextlib.closing(results):
        for finished, cells in enumerate(results, 1):
            # The line feed comes first, to end any line that an interruption left unfinished.
            journal.write("".join(f"\n{json.dumps(cell)}" for cell in cells))
            journal.flush()
            done |= {(cell["key"], cell["policy"]): cell for cell in cells}
            progress(f"{finished:,} of {len(jobs):,} scenarios", finished / len(jobs))
    table = tidy_table(instances, done)
    files = {
        "results.csv": text_writer(escaped(table).write_csv),
        "report.html": text_writer(lambda: study_page(title, table)),
    }
    write_files(out, files)
    return table


def _finished_cells(journal: Path) -> dict[tuple[str, str], Cell]:
    """Failed cells are left out, so that they are tried again."""
    done = {}
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with contextlib.suppress(ValueError, KeyError, TypeError):
            cell = json.loads(line)
            if cell["status"] != "failed":
                done[cell["key"], cell["policy"]] = cell
    return done

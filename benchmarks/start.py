"""What a newcomer waits for, beside the first release."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import RELEASE, ROOT, SHARED, command, release, table

_ROUNDS = 3


def _times(tree: Path, folder: Path, demo: Path) -> list[float]:
    """The release's demo writes its scenario. The demo has changed since, so both trees compare that one."""
    settings = {"PYTHONPATH": tree / "src", "LEASEWISE_CACHE": folder / "cache"}
    run = "run", SHARED / "scenarios/lombardy"
    compare = "compare", demo / "scenario", "--gap", 0.002, "--out", folder / "out"
    first = command(*run, **settings).seconds
    command(*(compare if demo.exists() else ("demo", "--out", demo)), **settings)
    return [first, *(command(*words, **settings).seconds for words in (run, compare, ["--help"]))]


def start_up() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rounds = [
            [_times(tree, folder / f"{turn}-{tree.name}", folder / "demo") for tree in (release(), ROOT)]
            for turn in range(_ROUNDS)
        ]
    titles = (
        "first run of lombardy, compiling",
        "the same, compiled",
        "the release's demo, compiled",
        "--help",
    )
    rows = (
        (title, f"{then:.1f}", f"{now:.1f}", f"{then / now:.2f}")
        for title, then, now in zip(titles, *np.median(rounds, axis=0), strict=True)
    )
    table(("whole process", f"{RELEASE}, s", "now, s", "times as fast"), rows)

"""What a newcomer waits for, beside the first release."""

import tempfile
from pathlib import Path

from benchmarks.measure import RELEASE, ROOT, SHARED, command, release, table


def start_up() -> None:
    """The demo has changed, so both compare the release's own demo scenario, as its demo does."""
    lombardy, trees = SHARED / "scenarios/lombardy", {RELEASE: release(), "now": ROOT}
    seconds: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, tree in trees.items():
            settings = {"PYTHONPATH": tree / "src", "LEASEWISE_CACHE": folder / title}
            demo = "compare", folder / "demo/scenario", "--gap", 0.002, "--out", folder / "out"
            first = command("run", lombardy, **settings).seconds
            command(*(("demo", "--out", folder / "demo") if title == RELEASE else demo), **settings)
            later = (command(*words, **settings).seconds for words in (("run", lombardy), demo, ["--help"]))
            seconds[title] = [first, *later]
    titles = (
        "first run of lombardy, compiling",
        "the same, compiled",
        "the release's demo, compiled",
        "--help",
    )
    rows = (
        (title, f"{then:.1f}", f"{now:.1f}", f"{then / now:.2f}")
        for title, then, now in zip(titles, *seconds.values(), strict=True)
    )
    table(("whole process", f"{RELEASE}, s", "now, s", "times as fast"), rows)

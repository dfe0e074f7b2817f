"""Commands for day-by-day operation."""

from pathlib import Path
from typing import Annotated

import typer

import leasewise
from leasewise.cli.options import DEFAULT_POLICY, Json, Out, PolicyName, ScenarioPath, new_app
from leasewise.cli.terminal import progress_display, say

app = new_app("Operate day by day, on one state file.")

State = Annotated[Path, typer.Argument(metavar="STATE", help="The state file.")]


@app.command()
def start(
    state: State, scenario: ScenarioPath, policy: PolicyName = DEFAULT_POLICY, json: Json = False
) -> None:
    """Begin operating, with the scenario's earlier demand as history."""
    from leasewise.cli.live_summaries import show_next

    show_next(
        leasewise.Live.start(state, scenario, policy).status(), f"Started {state} with policy {policy}.", json
    )


@app.command()
def day(
    state: State,
    demand: Annotated[
        Path | None, typer.Argument(metavar="[DEMAND_FILE]", help="Demand for one or more days.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="D", help="The day, if the file has no dates or no rows.")
    ] = None,
    purchases: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What you really bought instead.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the advice and change nothing.")] = False,
    confirm_gap: Annotated[
        bool, typer.Option("--confirm-gap", help="Accept a date far ahead of the last.")
    ] = False,
    out: Out = None,
    json: Json = False,
) -> None:
    """Say what to lease today, and record it."""
    from leasewise.cli.live_summaries import deliver_advice
    from leasewise.output.results import check_destination

    if out:  # Before the day is recorded.
        check_destination(out, [state, demand, purchases])
    with progress_display() as progress:
        advice = leasewise.Live(state).day(
            demand,
            date=date,
            purchases=purchases,
            dry_run=dry_run,
            confirm_gap=confirm_gap,
            progress=progress,
        )
    deliver_advice(advice, out, json)


@app.command()
def undo(state: State, json: Json = False) -> None:
    """Take back the last day."""
    from leasewise.cli.live_summaries import show_next

    live = leasewise.Live(state)
    taken_back = live.undo()
    show_next(live.status(), f"Took back {taken_back}.", json)


@app.command()
def update(state: State, scenario: ScenarioPath, json: Json = False) -> None:
    """Apply new prices, offers or sites from the next day on."""
    from leasewise.cli.live_summaries import show_next

    live = leasewise.Live(state)
    live.update(scenario)
    show_next(live.status(), "The new terms apply from the next day.", json)


@app.command()
def status(
    state: State,
    days: Annotated[int, typer.Option(metavar="N", min=1, max=3660, help="How far to look ahead.")] = 7,
    json: Json = False,
) -> None:
    """Show what is held, what expires and falls due soon, and the spend so far."""
    from leasewise.cli.live_summaries import show_status

    show_status(leasewise.Live(state).status(days), days, json)


@app.command()
def export(state: State, out: Out = None, json: Json = False) -> None:
    """Write the result files and the report for all days so far."""
    from leasewise.cli.summaries import deliver

    deliver(leasewise.Live(state).export(), out, json)
    if not (out or json):
        say("\nAdd --out DIR to write the result files and the report.")


@app.command()
def backup(
    state: State,
    file: Annotated[Path, typer.Argument(metavar="BACKUP", help="The copy to write.")],
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite an earlier backup.")] = False,
    json: Json = False,
) -> None:
    """Write a checked copy of the state file. Safe at any moment."""
    from leasewise.cli.live_summaries import show_next

    leasewise.Live(state).backup(file, replace=replace)
    show_next(leasewise.Live(file).status(), f"Backed up {state} to {file}.", json, backup=file)


@app.command()
def restore(
    state: State,
    file: Annotated[Path, typer.Argument(metavar="BACKUP", help="The copy to go back to.")],
    json: Json = False,
) -> None:
    """Put a backup in place of the state file, and keep the file that it replaces."""
    from leasewise.cli.live_summaries import show_next

    live = leasewise.Live(state)
    kept = live.restore(file)
    news = f"Restored {state} from {file}." + (f" What it held before is kept as {kept}." if kept else "")
    show_next(live.status(), news, json, replaced=kept)

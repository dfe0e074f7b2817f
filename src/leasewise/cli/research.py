"""Commands for experiments."""

import os
from pathlib import Path
from typing import Annotated

import typer

import leasewise
from leasewise.cli.options import Json, Risk
from leasewise.cli.terminal import progress_display, say, say_table


def generate(
    kind: Annotated[
        str,
        typer.Argument(metavar="KIND", help="waves, steady, bursts, star, fee-trap, tree, permit or orlib."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the scenario to.")],
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="For orlib: the instance.")] = None,
    size: Annotated[
        int | None,
        typer.Option(metavar="N", help="Sites; for fee-trap d, for tree levels, for permit lease types."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same scenario.")] = 0,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="For the realistic kinds; 365 by default.")
    ] = None,
    clients: Annotated[
        int | None, typer.Option(metavar="N", help="For the realistic kinds; twice the sites by default.")
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For permit: the policy to play against, or module:Class."),
    ] = None,
    risk: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="For permit against hedged: the risk that it is given."),
    ] = None,
    json: Json = False,
) -> None:
    """Write a made-up or worst-case scenario."""
    from leasewise.output.results import as_json
    from leasewise.output.scenarios import write_scenario
    from leasewise.research.generators import generate

    options = {"size": size, "days": days, "clients": clients, "against": policy, "risk": risk, "file": file}
    blueprint = generate(kind, seed, {name: value for name, value in options.items() if value is not None})
    write_scenario(out, blueprint.tables, blueprint.settings)
    rows = {name: table.height for name, table in blueprint.tables.items()}
    if json:
        print(as_json({"name": blueprint.name, "rows": rows}), end="")
    else:
        say(
            f"Wrote {blueprint.name} to {out}. Rows: "
            + ", ".join(f"{name} {n:,}" for name, n in rows.items())
            + "."
        )


def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The grid of experiments.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default STUDY-results, beside the file.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes; one per core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    risk: Risk = None,
    json: Json = False,
) -> None:
    """Run a grid of experiments. Run it again to resume."""
    from leasewise.output.results import as_json
    from leasewise.research.table import mean_ratios

    out = out or file.with_name(f"{file.stem}-results")
    with progress_display() as progress:
        table = leasewise.study(
            file,
            out,
            workers=workers or os.cpu_count() or 1,
            scheduler=scheduler,
            risk=risk,
            progress=progress,
        )
    if json:
        failed = table.filter(status="failed").height
        print(as_json({"cells": table.height, "failed": failed, "results": table.to_dicts()}), end="")
        return
    header = "grid", "scenario", "settings", "policy", "mean ratio", "95% interval"
    say_table(header, mean_ratios(table), (0, 1, 2, 3))
    if "against" in table.columns:
        say("\nOn permit, the demand is a worst case only for the policy that it was built against.")
    if table.filter(best_total=0).height:
        say("\nScenarios whose best plan costs nothing have no ratios.")
    say(
        f"\nWrote {table.height:,} cells to {out / 'results.csv'}. Open {out / 'report.html'} for the charts."
    )

"""Live operation as the terminal shows it."""

from pathlib import Path

import polars as pl

from leasewise.cli.summaries import show_costs
from leasewise.cli.terminal import say, say_table
from leasewise.live.status import Status
from leasewise.model.progress import silent
from leasewise.model.result import TABLES, Result
from leasewise.output.results import as_json, save_with_summary
from leasewise.report.sentences import counted, money


def deliver_advice(advice: Result, out: Path | None, json: bool) -> None:
    first, last = advice._statement.first_and_last_date()
    tables = {name: getattr(advice, name).to_dicts() for name in TABLES}
    summary = {**advice.summary(), "first_day": first, "last_day": last, **tables}
    if json:
        print(as_json(summary), end="")
    else:
        say(str(last) if first == last else f"{first} to {last}")
        purchases = advice.purchases
        why = pl.Series("why", [_why(*reason) for reason in purchases[:, 6:].rows()], dtype=pl.String)
        _section("Lease", "Nothing to lease.", purchases[:, :6].with_columns(why))
        _section("Send", "No demand.", advice.assignments)
        _section("Dormant fees that fell due", "No fee fell due.", advice.dormant_fees)
        say()
        show_costs(advice)
    if out:
        save_with_summary(advice, out, summary, False, silent)


def show_next(status: Status, news: str, json: bool, **more: object) -> None:
    """`more` follows the status in the JSON."""
    if json:
        print(as_json(status.summary() | more), end="")
    elif status.next_day is not None:
        say(f"{news} The next day is {status.next_day}.")
    else:
        say(
            f"{news} {'It begins on the first day sent' if status.last_day is None else 'It has reached its end'}."
        )


def show_status(status: Status, days: int, json: bool) -> None:
    decided = "No day has been decided." if status.last_day is None else f"Decided through {status.last_day}."
    show_next(status, f"Policy {status.policy}. {decided}", json)
    if json:
        return
    soon = f"in the next {counted(days, 'day')}"
    _section("Held", "Nothing is held.", status.held)
    _section(f"Expiring {soon}", f"No lease expires {soon}.", status.expiring)
    _section(f"Fees {soon}, unless leased first", f"No fee falls due {soon}.", status.fees_due)
    say(
        f"\nSpent so far: {status.total:,.2f} ({status.lease_cost:,.2f} in leases, "
        f"{status.travel_cost:,.2f} in travel, {status.fee_cost:,.2f} in fees)."
    )


def _why(text: str | None, demand: float | None, travel: float | None, fees: float | None) -> str:
    if demand is None or travel is None or fees is None:
        return text or ""
    return f"{text}: to serve {demand:,.1f}, saving {money(travel)} in travel and {money(fees)} in fees"


def _section(title: str, if_empty: str, table: pl.DataFrame) -> None:
    say(f"\n{title}:" if table.height else f"\n{if_empty}")
    if table.height:
        rows = ([f"{cell:,.2f}" if isinstance(cell, float) else cell for cell in row] for row in table.rows())
        say_table(table.columns, rows, [n for n, kind in enumerate(table.dtypes) if not kind.is_float()])

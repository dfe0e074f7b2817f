"""The public face of live operation."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any

from leasewise.live.backups import back_up, restore
from leasewise.live.changes import with_what_remains
from leasewise.live.documents import Terms, demand_document, read_demand, terms_document
from leasewise.live.morning import process, take_back
from leasewise.live.record import FROM_THE_START, Record
from leasewise.live.status import Status, status_of
from leasewise.live.store import Store, create, transaction
from leasewise.live.upload import read_upload
from leasewise.model.calendar import Date
from leasewise.model.demand import Demand, no_demand
from leasewise.model.errors import InputError
from leasewise.model.ledger import Entry
from leasewise.model.market import Market
from leasewise.model.progress import Progress, silent
from leasewise.model.result import Result
from leasewise.model.scenario import Scenario
from leasewise.model.statement import Statement
from leasewise.policies import DEFAULT_POLICY, check_policy_name
from leasewise.tables.scenario import read_path

_log = logging.getLogger("leasewise")

PathName = str | PathLike[str]


class Live:
    """One state file. Each method is one transaction, and nothing is kept in between."""

    def __init__(self, path: PathName) -> None:
        self.path = Path(path)

    @classmethod
    def start(cls, path: PathName, scenario: Scenario | PathName, policy: str = DEFAULT_POLICY) -> "Live":
        """Make a new state file. Demand before the scenario's `start`, or else all of it, is history."""
        check_policy_name(policy)
        scenario, start, are_dates = _opening(scenario, with_demand=True)
        market, origin = scenario.market, scenario.market.calendar.origin
        history = scenario.demand.between(-(2**31), (start or 0) - origin)
        if history.size < scenario.demand.size:
            _log.warning("Demand from start on is left out. Send it day by day.")

        def fill(store: Store) -> None:
            stated = {"start": start, "are_dates": are_dates}
            store.put("setup", 0, {"name": scenario.name, "policy": policy, **stated, "as_stated": stated})
            store.put("terms", FROM_THE_START, terms_document(_terms_of(scenario)))
            for day, rows in (
                history.by_day(int(history.day[0]), int(history.day[-1]) + 1) if history.size else ()
            ):
                store.put("demand", origin + day, demand_document(market, rows))

        create(Path(path), fill)
        return cls(path)

    def day(
        self,
        demand: Any = None,
        *,
        date: Date | str | None = None,
        purchases: Any = None,
        dry_run: bool = False,
        confirm_gap: bool = False,
        progress: Progress = silent,
    ) -> Result:
        """Decide each day in `demand`, a file or a frame, and return the leases, trips and fees of those days.

        `date` alone is a day with no demand. `purchases` records what was bought instead of the advice.
        """
        with transaction(self.path, write=not dry_run) as store:
            record = Record(store)
            periods = process(record, read_upload(record, demand, date, confirm_gap), purchases, progress)
            inputs = [given for given in (demand, purchases) if isinstance(given, str | PathLike)]
            result = self._result(record, periods, no_demand(), inputs)
        if dry_run:
            _log.info("Dry run: nothing was recorded.")
        return result

    def undo(self) -> Date:
        """Take back the last day, with any missed days just before it. Returns that day."""
        with transaction(self.path, write=True) as store:
            record = Record(store)
            day = record.next_day - 1
            if day < 0:
                raise InputError(f"{self.path} has no day to take back.")
            label = record.calendar.label(day)
            first = record.with_missed_before(day)
            take_back(record, first)
            if first == 0 and record.setup["as_stated"]["start"] is None:  # The start came from that day.
                latest = store.get("terms", store.days("terms")[-1])
                store.delete("terms")
                store.put("terms", FROM_THE_START, latest)
                store.delete("cache")
                record.change_setup(**record.setup["as_stated"])
        return label

    def update(self, scenario: Scenario | PathName) -> None:
        """Take the scenario's prices, offers, sites and settings from the next day on, but not its demand."""
        scenario, _, are_dates = _opening(scenario, with_demand=False)
        with transaction(self.path, write=True) as store:
            record = Record(store)
            day, new = record.next_day, _terms_of(scenario)
            if are_dates is not None and record.setup["are_dates"] is None:
                record.change_setup(are_dates=are_dates, as_stated={"start": None, "are_dates": are_dates})
            if are_dates not in (None, record.setup["are_dates"]):
                raise InputError(
                    "One of the scenario and the state file has dates, the other day numbers. Use one kind."
                )
            if record.has_start and new.end is not None and new.end < record.origin + day:
                next_day = record.calendar.label(day)
                raise InputError(
                    f"The scenario's end is before the next day, {next_day}. Move end, or remove it."
                )
            if day:  # An update that no day has used yet simply gives way.
                store.delete("terms", record.origin + day)
                record = Record(store)
            document = terms_document(with_what_remains(new, record.terms(day), record.holdings_on(day), day))
            if document != terms_document(record.terms(day)):
                store.put("terms", record.terms_key(day), document)

    def status(self, days: int = 7) -> Status:
        """What is held, what expires and falls due in the next `days`, and the spend so far."""
        with transaction(self.path, write=False) as store:
            return status_of(Record(store), days)

    def export(self) -> Result:
        """All days so far as one result, for `save`."""
        with transaction(self.path, write=False) as store:
            record = Record(store)
            if record.next_day == 0:
                raise InputError(f"{self.path} has no day to export yet. Send one with: leasewise live day")
            periods = record.entries(0, record.next_day)
            return self._result(record, periods, read_demand(periods[-1][0], store.between("demand")), [])

    def backup(self, file: PathName, *, replace: bool = False) -> None:
        """Write a checked copy of the state, at any moment. Only `replace` overwrites an earlier backup."""
        back_up(self.path, Path(file), replace)

    def restore(self, backup: PathName) -> Path | None:
        """Put a backup in place of the state. Returns where the file that it replaced is kept, if any."""
        return restore(self.path, Path(backup))

    def _result(
        self,
        record: Record,
        periods: list[tuple[Market, list[Entry]]],
        demand: Demand,
        inputs: list[PathName],
    ) -> Result:
        first, stop = periods[0][1][0].day, periods[-1][1][-1].day + 1
        market, opening = periods[-1][0], record.terms(0)
        held = {
            market.offer_index[key]: opening.held[position] - record.origin
            for key, position in opening.market.offer_index.items()
            if position in opening.held and key in market.offer_index
        }
        sources = tuple(str(Path(path).resolve()) for path in (self.path, *inputs))
        measured = record.terms(stop - 1).measured
        scenario = Scenario(
            market, demand, stop, held, name=record.setup["name"], sources=sources, measured=measured
        )
        decisions = record.store.between("decisions", record.origin + first, record.origin + stop)
        fallback = tuple(
            market.calendar.label(day - record.origin) for day, d in decisions.items() if d["fell_back"]
        )
        policy = record.setup["policy"]
        return Result(
            policy, scenario, Statement(periods), fallback_days=fallback if policy == "hedged" else None
        )


def _opening(scenario: Scenario | PathName, with_demand: bool) -> tuple[Scenario, int | None, bool | None]:
    """The scenario, the ordinal on which operation starts, and whether days are dates, as far as known."""
    if isinstance(scenario, Scenario):
        calendar = scenario.market.calendar
        after_demand = int(scenario.demand.day.max(initial=-1)) + 1
        return (
            scenario,
            calendar.origin + (0 if scenario.start_is_stated else after_demand),
            calendar.has_dates,
        )
    reading = read_path(Path(scenario), live=True, with_demand=with_demand)
    for notice in reading.scenario.notices:
        _log.warning("%s", notice)
    return reading.scenario, reading.period.start, reading.are_dates


def _terms_of(scenario: Scenario) -> Terms:
    market, origin = scenario.market, scenario.market.calendar.origin
    held = {offer: origin + until for offer, until in scenario.held.items()}
    end = None if market.horizon is None else origin + market.horizon - 1
    return Terms(market, scenario.measured, scenario.spelling, held, end)

"""The record in a state file, read as the model: terms by period, and the ledger's entries."""

import bisect
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from leasewise.live.changes import carried_over
from leasewise.live.documents import Terms, read_demand, read_orders, read_terms
from leasewise.live.store import Store
from leasewise.model.calendar import Calendar
from leasewise.model.demand import no_demand
from leasewise.model.holdings import Holdings
from leasewise.model.ledger import Entry, post
from leasewise.model.market import Market
from leasewise.model.offers import NEVER
from leasewise.tables.dates import label_of

ADVISED, OWN, MISSED = "advised", "own", "missed"
FROM_THE_START = -NEVER  # The day under which the first terms are stored.


class Record:
    """Days here count from `start`. A period is a run of days under one set of terms."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.setup: dict[str, Any] = store.get("setup", 0)
        self._terms: dict[int, Terms] = {}

    @property
    def has_start(self) -> bool:
        return self.setup["start"] is not None

    @property
    def calendar(self) -> Calendar:
        return Calendar(label_of(self.origin, self.setup["are_dates"]))

    @property
    def origin(self) -> int:
        return int(self.setup["start"] or 0)

    @property
    def next_day(self) -> int:
        return len(self.store.days("decisions"))

    def change_setup(self, **changes: Any) -> None:
        self.setup |= changes
        self.store.put("setup", 0, self.setup)
        self._terms.clear()

    def decision(self, day: int) -> dict[str, Any]:
        return self.store.get("decisions", self.origin + day)

    def with_missed_before(self, day: int) -> int:
        """The first of the missed days that lead up to `day`; or `day` itself."""
        while day > 0 and self.decision(day - 1)["kind"] == MISSED:
            day -= 1
        return day

    def period_starts(self) -> list[int]:
        return [0, *(ordinal - self.origin for ordinal in self.store.days("terms")[1:])]

    def period_start(self, day: int) -> int:
        starts = self.period_starts()
        return starts[bisect.bisect_right(starts, max(day, 0)) - 1]

    def terms_key(self, first_day: int) -> int:
        return self.origin + first_day if first_day else FROM_THE_START

    def terms(self, day: int) -> Terms:
        first = self.period_start(day)
        if first not in self._terms:
            later = [row for rows in self.store.between("clients").values() for row in rows]
            terms = read_terms(self.store.get("terms", self.terms_key(first)), later)
            self._terms[first] = terms.from_start(self.calendar)
        return self._terms[first]

    def know_clients(self, day: int, market: Market) -> None:
        """Take `market`, which has more clients, for the period of `day`."""
        self._terms = {self.period_start(day): replace(self.terms(day), market=market)}

    def holdings_on(self, day: int) -> Holdings:
        """As they stand on the morning of `day`, from the purchases alone."""
        return list(self._replayed(day, day))[-1][2]

    def entries(self, first_day: int, stop_day: int) -> list[tuple[Market, list[Entry]]]:
        """The ledger's entries for these days, by period."""
        return [(market, entries) for market, entries, _ in self._replayed(first_day, stop_day) if entries]

    def _replayed(self, first_day: int, stop_day: int) -> Iterator[tuple[Market, list[Entry], Holdings]]:
        starts = [start for start in self.period_starts() if start <= stop_day]
        market = self.terms(0).market
        held = {offer: until - self.origin for offer, until in self.terms(0).held.items()}
        holdings, nothing = Holdings.at_start(market.terms, held), no_demand()
        for start, stop in zip(starts, [*starts[1:], stop_day], strict=True):
            if start:
                holdings, market = (
                    carried_over(holdings, market, self.terms(start), start),
                    self.terms(start).market,
                )
            demand = read_demand(
                market, self.store.between("demand", self.origin + max(start, first_day), self.origin + stop)
            )
            entries = []
            for ordinal, decision in self.store.between(
                "decisions", self.origin + start, self.origin + stop
            ).items():
                day = ordinal - self.origin
                rows = demand.between(day, day + 1) if day >= first_day else nothing
                entry = post(market, holdings, day, rows, read_orders(market, day, decision["purchases"]))
                entries += [entry] if day >= first_day else []
            yield market, entries, holdings

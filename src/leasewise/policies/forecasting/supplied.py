"""Forecasts that the user supplies, as a table or as code."""

import math
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from leasewise.model.demand import Demand, joined, no_demand
from leasewise.model.errors import PolicyError
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.offers import NEVER
from leasewise.model.supplied_forecast import SuppliedForecast
from leasewise.policies.base import State, prefixed, unprefixed
from leasewise.policies.custom import Knowledge, Request, Today
from leasewise.policies.forecasting.base import CautiousPath, Samples
from leasewise.policies.forecasting.corrected import Corrected, Rows
from leasewise.policies.forecasting.learner import Learner
from leasewise.policies.forecasting.parameters import DEFAULTS, Parameters
from leasewise.policies.screen import Introduce


class Forecaster(Protocol):
    """What `run` and `compare` take as `forecast`, in place of a table."""

    def forecast(self, today: Today, days: int) -> Iterable[Request]:
        """Expected demand for the `days` days after `today.date`. Rows for other days are ignored."""


class FromTable(Corrected):
    """Takes in each row on its day of issue. What it has taken in is part of its saved state.

    So live operation may make one with no `supplied`, `restore` it, and `add` the morning's issue. Clients
    are numbered as in the whole market.
    """

    def __init__(
        self,
        supplied: SuppliedForecast | None,
        market: Market,
        introduce: Introduce,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        super().__init__(market, parameters)
        self._introduce = introduce
        self._waiting, self._issued = no_demand(), np.zeros(0, dtype=np.int64)  # In order of issue.
        self._day, self._stream, self._amount = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        self._today = np.array(-NEVER - 1)
        self._first_day = np.array(0)  # Days of history before its first row are not held against it.
        self._reach = np.array(-NEVER)  # The last day that any issue so far covers.
        self._is_named = np.zeros(len(market.services), dtype=np.bool_)  # By any issue so far.
        if supplied is not None:
            self.add(supplied)
        if self._reach < NEVER:  # Far days will be the built-in forecaster's.
            self.lookahead = Learner.lookahead

    def add(self, supplied: SuppliedForecast) -> None:
        """More rows. Those whose day of issue has passed count from the next day learnt."""
        issued = np.append(self._issued, supplied.issued)
        order = np.argsort(issued, kind="stable")
        self._waiting, self._issued = joined([self._waiting, supplied.rows]).take(order), issued[order]
        if (supplied.issued == -NEVER).all():  # With no dates of issue, it is the whole future.
            self._reach, self._is_named = np.array(NEVER), np.ones_like(self._is_named)

    def learn(self, day: int, demand: Demand) -> None:
        super().learn(day, demand)
        self._move_on(day)

    def skip(self, day: int) -> None:
        super().skip(day)
        self._move_on(day)

    def save(self) -> State:
        return {name: array for name, array in super().save().items() if name != "_issued"}

    def restore(self, state: State) -> None:
        super().restore({**state, "_issued": self._issued})
        self._take_issued_by(int(self._today))  # The state has them already.

    def _rows(self) -> Rows:
        return Rows(self._day, self._stream, self._amount)

    def _last_day(self, service: int) -> int:
        return int(self._reach) if self._is_named[service] else -NEVER

    def _move_on(self, day: int) -> None:
        self._today, new = np.array(day), self._take_issued_by(day)
        if new.size:
            self._reach = np.maximum(self._reach, new.day.max())
            self._first_day = np.minimum(self._first_day, new.day.min())
            self._is_named[new.services[new.services >= 0]] = True
            self._merge(self._introduce(new.take(np.flatnonzero(new.day > day))))
        first = np.searchsorted(self._day, day + 1)
        self._day, self._stream, self._amount = self._day[first:], self._stream[first:], self._amount[first:]
        if day + 1 >= self._first_day:
            self._note(day)

    def _take_issued_by(self, day: int) -> Demand:
        due = int(np.searchsorted(self._issued, day, side="right"))
        taken = self._waiting.take(slice(due))
        self._waiting, self._issued = self._waiting.take(slice(due, None)), self._issued[due:]
        return taken

    def _merge(self, new: Demand) -> None:
        """Of the rows for one day and stream, the last one counts."""
        rows = Rows(new.day, self._streams.numbers(new), new.amount)
        day, stream, amount = (np.append(*pair)[::-1] for pair in zip(self._rows(), rows, strict=True))
        _, last = np.unique(day * len(self._streams) + stream, return_index=True)
        self._day, self._stream, self._amount = day[last], stream[last], amount[last]


class FromForecaster(Corrected):
    """Asks once a day, and again only if more days are wanted. Its saved state holds all demand so far."""

    def __init__(
        self, market: Market, forecaster: Forecaster, parameters: Parameters = DEFAULTS, seed: int = 0
    ) -> None:
        super().__init__(market, parameters)
        self._market, self._forecaster = market, forecaster
        self._knowledge = Knowledge(market, seed)
        self._history: dict[int, Demand] = {}
        self._service_numbers = {service: position for position, service in enumerate(market.services)}
        self._forget_answer()

    def meet(self, market: Market) -> None:
        self._market = self._knowledge.market = market

    def learn(self, day: int, demand: Demand) -> None:
        super().learn(day, demand)
        self._knowledge.learn(demand)
        self._history[day] = demand
        self._forget_answer()

    def expect(self, day: int, days: int, holdings: Holdings) -> CautiousPath:
        self._ask(day, days, holdings)
        return super().expect(day, days, holdings)

    def sample(self, day: int, days: int, count: int, holdings: Holdings | None = None) -> Samples:
        self._ask(day, days, holdings or Holdings.at_start(self._market.terms, {}))
        return super().sample(day, days, count)

    def save(self) -> State:
        history = {**joined(list(self._history.values()))._asdict(), "days": np.array(list(self._history))}
        return {**super().save(), **prefixed("history", history)}

    def restore(self, state: State) -> None:
        super().restore(state)
        columns = dict(unprefixed("history", state))
        days, demand = columns.pop("days").tolist(), Demand(**columns)
        self._knowledge, self._history = (
            Knowledge(self._market, self._knowledge.seed),
            {day: demand.between(day, day + 1) for day in days},
        )
        for rows in self._history.values():
            self._knowledge.learn(rows)
        self._forget_answer()

    def _rows(self) -> Rows:
        return self._answer

    def _last_day(self, service: int) -> int:
        return self._answered_to

    def _forget_answer(self) -> None:
        self._answer, self._answered_to = (
            Rows(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)),
            -NEVER,
        )

    def _ask(self, day: int, days: int, holdings: Holdings) -> None:
        if day + days <= self._answered_to:
            return
        today, demand = Today(self._knowledge, day, holdings), no_demand()
        rows = [self._row(today, request) for request in self._forecaster.forecast(today, days)]
        if rows := [row for row in rows if day < row[0] <= day + days]:
            when, client, services, amount = zip(*rows, strict=True)
            width = max(map(len, services))
            table = np.array([wanted + [-1] * (width - len(wanted)) for wanted in services])
            demand = Demand.of(
                np.array(when), np.array(client), table, np.array(amount), self._market.clients
            )
        self._answer, self._answered_to = (
            Rows(demand.day, self._streams.numbers(demand), demand.amount),
            day + days,
        )
        self._note(day)

    def _row(self, today: Today, request: Request) -> tuple[int, int, list[int], float]:
        try:
            when, client, services, count = request
            names = services.split("|") if isinstance(services, str) else services
            wanted = sorted({self._service_numbers[name] for name in names})
            if wanted and 0 <= count < math.inf:
                return self._market.calendar.index(when), self._market.clients.index[client], wanted, count
        except (KeyError, TypeError, ValueError):
            pass
        raise PolicyError(
            f"On day {today.date}, the forecaster returned {request!r}. Return Request(date, client, services, "
            "count), with one of today.clients, services that are on offer, and a count of 0 or more."
        )

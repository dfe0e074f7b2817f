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
from leasewise.model.outlook import Outlook
from leasewise.policies.custom import Knowledge, Request, Today
from leasewise.policies.forecasting.base import Expected, Foresight
from leasewise.policies.forecasting.learner import Learner
from leasewise.policies.screen import Introduce


class Forecaster(Protocol):
    """What `run` and `compare` take as `forecast`, in place of a table."""

    def forecast(self, today: Today, days: int) -> Iterable[Request]:
        """Expected demand for the `days` days after `today.date`. Rows for other days are ignored."""


class _Supplied(Foresight):
    """A count below the smallest real one is a chance: where clients come whole, 0.1 is one in ten days."""

    lookahead = 2.5  # It is taken at its word, so what lies far ahead is worth planning for.
    _smallest = 1.0

    def learn(self, day: int, demand: Demand) -> None:
        self._smallest = float(demand.amount.min(initial=self._smallest))

    def _expected(self, demand: Demand) -> Expected:
        return Expected(demand, np.maximum(demand.amount, self._smallest))


class FromTable(_Supplied):
    def __init__(self, outlook: Outlook, market: Market, introduce: Introduce) -> None:
        self._outlook, self._introduce = outlook, introduce
        # Dated issues look only so far ahead. Past that, a guess is better than expecting nothing.
        self._beyond = Learner(market) if (outlook.issued > -NEVER).any() else None
        order = np.argsort(outlook.issued)
        self._issued, self._reach = outlook.issued[order], np.maximum.accumulate(outlook.rows.day[order])

    def learn(self, day: int, demand: Demand) -> None:
        super().learn(day, demand)
        if self._beyond:
            self._beyond.learn(day, demand)

    def expect(self, day: int, days: int, holdings: Holdings) -> Expected:
        rows, issued, replaced = self._outlook
        first, stop = np.searchsorted(rows.day, np.array([day + 1, day + 1 + days], dtype=np.int32))
        ahead = slice(first, stop)
        current = (issued[ahead] <= day) & (day < replaced[ahead]) & (rows.amount[ahead] > 0)
        given = self._expected(self._introduce(rows.take(first + np.flatnonzero(current))))
        if self._beyond is None:
            return given
        known = int(np.searchsorted(self._issued, day, side="right"))
        guess = self._beyond.expect(day, days, holdings)
        later = np.flatnonzero(guess.demand.day > (self._reach[known - 1] if known else day))
        return Expected(
            joined([given.demand, guess.demand.take(later)]), np.append(given.batch, guess.batch[later])
        )


class FromForecaster(_Supplied):
    def __init__(self, market: Market, forecaster: Forecaster) -> None:
        self._market, self._forecaster = market, forecaster
        self._knowledge = Knowledge(market)
        self._services = {service: position for position, service in enumerate(market.services)}

    def meet(self, market: Market) -> None:
        self._market = self._knowledge.market = market

    def learn(self, day: int, demand: Demand) -> None:
        super().learn(day, demand)
        self._knowledge.learn(demand)

    def expect(self, day: int, days: int, holdings: Holdings) -> Expected:
        today = Today(self._knowledge, day, holdings)
        rows = [self._row(today, request) for request in self._forecaster.forecast(today, days)]
        rows = [row for row in rows if day < row[0] <= day + days]
        if not rows:
            return self._expected(no_demand())
        when, client, services, amount = zip(*rows, strict=True)
        width = max(map(len, services))
        table = np.array([wanted + [-1] * (width - len(wanted)) for wanted in services])
        return self._expected(
            Demand.of(np.array(when), np.array(client), table, np.array(amount), self._market.clients)
        )

    def _row(self, today: Today, request: Request) -> tuple[int, int, list[int], float]:
        try:
            when, client, services, count = request
            names = services.split("|") if isinstance(services, str) else services
            wanted = sorted({self._services[name] for name in names})
            if wanted and 0 <= count < math.inf:
                return self._market.calendar.index(when), self._market.clients.index[client], wanted, count
        except (KeyError, TypeError, ValueError):
            pass
        raise PolicyError(
            f"On day {today.date}, the forecaster returned {request!r}. Return Request(date, client, services, "
            "count), with one of today.clients, services that are on offer, and a count of 0 or more."
        )

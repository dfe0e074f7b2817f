"""statsforecast's AutoETS as a `Forecaster`, to measure the built-in one against."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from statsforecast.models import AutoETS

from leasewise import Request, Today

_HISTORY, _FEWEST, _REFIT, _SHARES, _FURTHEST = 182, 14, 14, 14, 400  # Days.


class Smoothing:
    """Exponential smoothing of each service's total, with weekdays, split by the places' recent shares.

    The form and its constants are chosen again every two weeks. Until there are two weeks, it repeats the
    mean of the last three days.
    """

    def __init__(self) -> None:
        self._days: dict[date, dict[tuple[str, ...], Counter[str]]] = {}
        self._models: dict[tuple[str, ...], AutoETS] = {}
        self._answers: dict[tuple[date, tuple[str, ...]], np.ndarray] = {}

    def forecast(self, today: Today, days: int) -> Iterator[Request]:
        self._days[today.date] = seen = defaultdict(Counter)
        for row in today.requests:
            seen[row.services][row.client] += row.count
        past = [day for when, day in self._days.items() if when <= today.date]
        dates = [today.date + timedelta(lead + 1) for lead in range(days)]
        for services in sorted({services for day in past[-_SHARES:] for services in day}):
            if (today.date, services) not in self._answers:
                totals = np.array([day.get(services, Counter()).total() for day in past], dtype=float)
                self._answers[today.date, services] = self._totals_ahead(services, totals)
            recent = sum((day.get(services, Counter()) for day in past[-_SHARES:]), Counter())
            ahead = (self._answers[today.date, services] / recent.total()).tolist()
            for client, count in recent.items():
                yield from (
                    Request(when, client, services, x * count) for when, x in zip(dates, ahead, strict=False)
                )

    def _totals_ahead(self, services: tuple[str, ...], totals: np.ndarray) -> np.ndarray:
        if len(totals) < _FEWEST:
            return np.full(_FURTHEST, totals[-3:].mean())
        recent = totals[-_HISTORY:] + 1  # The multiplicative forms need totals above 0.
        with warnings.catch_warnings(action="ignore"):
            if services not in self._models or len(totals) % _REFIT == 0:
                self._models[services] = AutoETS(season_length=7).fit(recent)
            ahead = self._models[services].forward(recent, _FURTHEST)["mean"]
        return np.maximum(np.nan_to_num(ahead) - 1, 0)

"""The forecast for one service: its total, times the weekday's factor, times each place's share."""

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.policies.forecasting.arrivals import ArrivalSize
from leasewise.policies.forecasting.base import Remembering, lengthened
from leasewise.policies.forecasting.level import Levels
from leasewise.policies.forecasting.trend import MEMORY_DAYS, Trend

_DWARFED = 4.0  # Once every row of a day is this many times all earlier demand, that is forgotten.
_SPIKE = 3.0  # Times what was expected.
_WEEKDAY_MEMORY = 0.9  # From week to week.
_POOLING = 0.5
_NO_PRIOR = np.ones(1)


class ServiceModel(Remembering):
    """A place is a stream of this service. Nothing here depends on the unit that demand is counted in."""

    def __init__(self) -> None:
        self._start_afresh(quiet_days=0)

    def _start_afresh(self, quiet_days: int) -> None:
        self._total, self._shares, self._trend = Levels(), Levels(_POOLING), Trend()
        self._totals = np.zeros(quiet_days)
        self._level = np.zeros(1)
        self._weekdays = np.zeros((2, 7))  # Demand on each weekday, and the mean of the week around it.
        self._arrivals = ArrivalSize()
        self._share, self._seen = np.zeros(0), np.zeros(0)
        self._was_high = np.zeros(0, dtype=np.bool_)

    def learn(self, day: int, amounts: Floats, prior_share: Floats) -> None:
        if not len(amounts):
            self._totals = np.append(self._totals, 0.0)[-MEMORY_DAYS:]
            return
        if amounts.any():
            self._fit_scale(float(amounts[amounts > 0].min()))
        weekday = self._weekday_factors()[day % 7]
        expected = self._level * weekday * self._share
        self._arrivals.learn(amounts[: len(expected)], expected)
        amounts = self._without_spikes(amounts, lengthened(expected, len(amounts)))
        total = float(amounts.sum())
        self._seen = lengthened(self._seen, len(amounts)) + amounts
        self._total.update(np.array([total]), weekday, self._unit, _NO_PRIOR)
        self._level = self._total.rates(_NO_PRIOR)
        if total > 0:
            self._shares.update(amounts, total, self._unit, prior_share)
            rates = self._shares.rates(prior_share)
            self._share = rates / max(rates.sum(), 1.0)
        self._move_on(day, total)

    def skip(self, day: int) -> None:
        """An unknown day is taken to have been as expected."""
        if self._arrivals.is_known:
            self._move_on(day, float(self._level[0] * self._weekday_factors()[day % 7]))

    def expect(self, day: int, days: int) -> tuple[Floats, Floats, Floats, float]:
        """By lead, the total and the chance of no collapse; by place, the share; and the size of one arrival."""
        change, survival = self._trend.path(days)
        total = self._level * change * self._weekday_factors()[(day + 1 + np.arange(days)) % 7]
        # In the first days, a place seen only once may well have been seen by luck.
        lone = self._seen[self._seen <= 1.5 * self._unit].sum() / self._seen.sum()
        return total * (1 - min(lone, 0.9) / (1 + len(self._totals) / 10)), survival, self._share, self._unit

    @property
    def _unit(self) -> float:
        return self._arrivals.best

    def _fit_scale(self, least_row: float) -> None:
        """All that was learnt is weighted by the arrival size, so a trial entry must not be left to set it."""
        is_first = least_row > _DWARFED * self._seen.sum()
        if is_first:
            self._start_afresh(len(self._totals))
        self._arrivals.admit(least_row)
        for _ in self._totals if is_first else ():
            self._total.update(np.zeros(1), 1.0, self._unit, _NO_PRIOR)

    def _weekday_factors(self) -> Floats:
        factors = (self._weekdays[0] + 10) / (self._weekdays[1] + 10)
        return factors * 7 / factors.sum()

    def _move_on(self, day: int, total: float) -> None:
        self._totals = np.append(self._totals, total)[-MEMORY_DAYS:]
        if len(self._totals) >= 7 and (week := self._totals[-7:].sum() / 7) > 0:
            weight, middle = 1 / (self._unit + 0.05 * week), (day - 3) % 7
            self._weekdays[:, middle] *= _WEEKDAY_MEMORY
            self._weekdays[:, middle] += weight * self._totals[-4], weight * week
        self._trend.update(self._totals, float(self._level[0]), self._unit)

    def _without_spikes(self, amounts: Floats, expected: Floats) -> Floats:
        """A backlog reported at once says little about tomorrow. A second high day is believed."""
        limit = _SPIKE * (expected + 3 * self._unit)
        is_spike = (amounts > limit) & (expected > 3 * self._unit) & ~lengthened(self._was_high, len(amounts))
        self._was_high = amounts > limit
        return np.where(is_spike, limit, amounts)

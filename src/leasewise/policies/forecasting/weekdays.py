"""Learns the weekly pattern of a service's total."""

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.policies.forecasting.base import Remembering
from leasewise.policies.forecasting.parameters import Parameters


class Weekdays(Remembering):
    """factor = (the weekday's demand + belief) / (the mean of the week around it + belief), in fading sums."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._on_the_day, self._around_it = np.zeros(7), np.zeros(7)
        self._factors = np.ones(7)

    def factors(self, first_day: int, days: int) -> Floats:
        return self._factors[np.arange(first_day, first_day + days) % 7]

    def learn(self, day: int, totals: Floats, unit: float) -> None:
        """`totals` ends with that of `day`."""
        tuned = self._parameters
        if len(totals) < 7 or (mean := totals[-7:].sum() / 7) == 0:
            return
        weight, middle = 1 / (unit + tuned.weekday_noise * mean), (day - 3) % 7
        self._on_the_day[middle] = tuned.weekday_memory * self._on_the_day[middle] + weight * totals[-4]
        self._around_it[middle] = tuned.weekday_memory * self._around_it[middle] + weight * mean
        factors = (self._on_the_day + tuned.weekday_belief) / (self._around_it + tuned.weekday_belief)
        self._factors = factors * 7 / factors.sum()

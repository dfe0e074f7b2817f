"""Learns the weekly pattern of a service's total."""

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.policies.forecasting.base import Remembering
from leasewise.policies.forecasting.parameters import Parameters


class Weekdays(Remembering):
    """factor = the weekday's demand / the mean of the week around it, each as a fading sum.

    Both sums start from the same belief. Where demand is thin it is topped up as it fades, so that chance
    is not taken for a pattern.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._on_the_day, self._around_it = np.full((2, 7), parameters.weekday_belief)
        self._factors = np.ones(7)

    def factors(self, first_day: int, days: int) -> Floats:
        return self._factors[np.arange(first_day, first_day + days) % 7]

    def learn(self, day: int, totals: Floats, unit: float) -> None:
        """`totals` ends with that of `day`."""
        tuned = self._parameters
        if len(totals) < 7 or (mean := totals[-7:].sum() / 7) == 0:
            return
        weight, middle = 1 / (unit + tuned.weekday_noise * mean), (day - 3) % 7
        top_up = (1 - tuned.weekday_memory) * tuned.weekday_belief * unit * weight
        for sums, seen in (self._on_the_day, totals[-4]), (self._around_it, mean):
            sums[middle] = tuned.weekday_memory * sums[middle] + weight * seen + top_up
        factors = self._on_the_day / self._around_it
        self._factors = factors * 7 / factors.sum()

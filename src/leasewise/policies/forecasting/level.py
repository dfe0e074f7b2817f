"""Tracks rates that drift, at whichever pace has been predicting them best."""

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.policies.forecasting.base import Remembering

# Candidates for the variance of a rate's relative change in one day, and the weight that each starts with.
_DRIFTS = np.array([1e-5, 1e-4, 1e-3, 4e-3, 1.6e-2, 6e-2])[:, None]
_FIRST_WEIGHTS = np.array([1, 1, 1, 1, 0.5, 0.25])
_LOSS_MEMORY = 0.997
_WORST_DAY = 3.0  # The most that one day can count against a drift.
_NOISE = 0.04  # Relative variance of a large count, which varies by more than chance alone would make it.


class Levels(Remembering):
    """Gamma-Poisson filters, one per series and drift: rate = evidence / exposure.

    Old evidence fades faster the more of it there is. So a busy series follows its last few days, while a
    thin one remembers for months, with no threshold between the two.

    Column 0 is a series that has never had demand. A new one starts as a copy of it.
    """

    def __init__(self, pooling: float = 0.0) -> None:
        """Each rate is drawn towards its prior by as much as `pooling` arrivals' worth of evidence."""
        self._pooling = pooling
        self._evidence = np.zeros((len(_DRIFTS), 1))
        self._exposure = np.zeros((len(_DRIFTS), 1))
        self._loss = np.zeros(len(_DRIFTS))

    def rates(self, prior: Floats) -> Floats:
        return self._blended(self._by_drift(prior))

    def update(self, seen: Floats, exposure: float, unit: float, prior: Floats) -> None:
        """`seen` is expected to be rate times `exposure`, in arrivals of size `unit`."""
        means = self._by_drift(prior) * exposure
        size = np.append(0.0, np.maximum(self._blended(means), seen / 3))
        weight = 1 / (unit + _NOISE * size)
        means += 1e-3 * unit
        loss = ((means - seen * np.log(means)) * weight[1:]).sum(axis=1)
        self._loss = _LOSS_MEMORY * self._loss + np.minimum(loss - loss.min(), _WORST_DAY)
        fade = 1 / (1 + _DRIFTS * (self._evidence + 1))
        self._evidence = fade * self._evidence + weight * np.append(0.0, seen)
        self._exposure = fade * self._exposure + weight * exposure

    def _by_drift(self, prior: Floats) -> Floats:
        known = self._evidence.shape[1]
        if len(prior) >= known:
            columns = np.pad(np.arange(known), (0, len(prior) + 1 - known))
            self._evidence, self._exposure = (
                self._evidence.take(columns, axis=1),
                self._exposure.take(columns, axis=1),
            )
        exposure = self._exposure[:, 1:] + self._pooling / prior
        return (self._evidence[:, 1:] + self._pooling) / np.maximum(exposure, 1e-300)

    def _blended(self, by_drift: Floats) -> Floats:
        weights = np.exp(self._loss.min() - self._loss) * _FIRST_WEIGHTS
        return (weights[:, None] * by_drift).sum(axis=0) / weights.sum()

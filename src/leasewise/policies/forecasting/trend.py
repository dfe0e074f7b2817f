"""How a service's total will move from its present level, and how far to trust that."""

from typing import Any

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.policies.forecasting.base import Remembering

YEAR = 365
MEMORY_DAYS = 3 * YEAR + 30

# Each lead is judged on the mean of whole weeks around it.
_LEADS = np.array([4, 11, 25, 46, 88])
_HALF_WIDTHS = np.array([3, 3, 3, 10, 17])
_WIDTHS = 2 * _HALF_WIDTHS + 1
_SEASON_HALF_WIDTHS = np.maximum(np.append(0, _HALF_WIDTHS), 10)

# Coefficients before anything is learnt, by feature and lead, and how far each may be off.
_PRIOR = np.array(
    [
        [0.55, 0.9, 1.1, 0.9, 0.6],  # Last week's growth.
        [0.07, 0.3, 0.55, 0.55, 0.3],  # Its change from the week before.
        [0.02, 0.05, 0.1, 0.15, 0.2],  # The distance to the past year's mean.
        [0.08, 0.18, 0.28, 0.35, 0.4],  # The distance to the same days in earlier years.
        [0.1, 0.1, 0.1, 0.1, 0.1],  # The change over those days then.
    ]
).T
_PRIOR_SPREAD = np.array([0.5, 0.5, 0.25, 0.35, 0.35])
_FEATURES = len(_PRIOR_SPREAD)
_BASE, _WEIGHT, _PREDICTED, _QUIET = range(_FEATURES, _FEATURES + 4)

_FORGET = 0.995
_FIRST_VARIANCE = 0.008  # Of the log error, per day of lead.
_CAUTION = 0.45  # Standard errors taken off the log forecast.
_THIN = 100  # Arrivals a week at which half of an apparent growth is put down to chance.
_COLLAPSE = 0.25  # Demand below this share of its forecast has begun to collapse.
_NOTHING = 0.015  # A past week below this share of the present level had next to nothing.
_HAZARD = 0.05  # Of a collapse, per unit of error variance.
_YOUNG_RISK = 0.2  # Stands in for quiet weeks while the record is short.


class Trend(Remembering):
    """For each lead, a regression of the log change in level, refitted as its forecasts come true or fail.

    It gives two kinds of distrust, both learnt from those errors. The forecast is lowered by part of its
    standard error, and it comes with a chance that demand has collapsed altogether by then.
    """

    def __init__(self) -> None:
        self._made = np.zeros((int((_LEADS + _HALF_WIDTHS).max()), len(_LEADS), _QUIET + 1))  # Latest first.
        self._moments = np.zeros((len(_LEADS), _FEATURES + 1, _FEATURES + 1))
        self._record = np.zeros((4, len(_LEADS)))  # Squared errors, their weight, collapses, their risk.
        self._variance = np.zeros(len(_LEADS))

    def update(self, totals: Floats, level: float, unit: float) -> None:
        """`totals` holds each day's demand, ending with today's."""
        past = _Past(totals)
        floor = max(0.3 * unit, 0.05 * past.mean(len(totals), 0))  # Keeps logs finite, and small moves small.
        self._score(past.mean(_WIDTHS, 0), floor, unit)
        today = np.empty(self._made.shape[1:])
        today[:, :_FEATURES] = features = _features(past, level, floor, unit)
        today[:, _BASE] = np.log(level + floor)
        today[:, _WEIGHT] = level / (level + 3 * floor) * min(len(totals) / 14, 1)
        today[:, _PREDICTED] = (features * self._coefficients()).sum(axis=1)
        weeks = np.arange(0, min(len(totals), YEAR), 7)
        quiet = 1 - (past.mean(weeks + 7, weeks) + 0.04 * unit) / (_NOTHING * (level + floor))
        today[:, _QUIET] = np.maximum(quiet, 0).mean() + _YOUNG_RISK / (1 + len(totals) / 30)
        self._made = np.concatenate([today[None], self._made[:-1]])

    def path(self, days: int) -> tuple[Floats, Floats]:
        """For each of the next `days`: the factor on the present level, and the chance of no collapse."""
        caution = _CAUTION * np.sqrt(self._variance)
        change = self._made[0, :, _PREDICTED] - caution
        # The more of the past year had next to nothing, the likelier a collapse. How much so is learnt.
        belief = (_LEADS + 7) / 2
        risk = (self._record[2] + belief * _LEADS / (_LEADS + 40)) / (self._record[3] + belief)
        collapse = np.minimum(risk * self._made[0, :, _QUIET], 0.9)
        hazard = np.maximum.accumulate(_HAZARD * self._variance - np.log1p(-collapse))
        lead, knots = np.arange(1, days + 1), [0, *_LEADS, 4 * _LEADS[-1]]
        factor = np.exp(np.interp(lead, knots, [0, *change, change[-1] - caution[-1]]))
        return factor, np.exp(-np.interp(lead, knots, [0, *hazard, 2 * hazard[-1]]))

    def _score(self, actual: Floats, floor: float, unit: float) -> None:
        """Learn from the forecasts whose weeks end today."""
        then = self._made[_LEADS + _HALF_WIDTHS - 1, np.arange(len(_LEADS))]
        base, weight, predicted, quiet = then[:, _FEATURES:].T
        outcome = np.log(actual + floor) - base
        sample = np.column_stack([then[:, :_FEATURES], outcome])
        self._moments = (
            _FORGET * self._moments + weight[:, None, None] * sample[:, :, None] * sample[:, None, :]
        )
        # Only error in the rate calls for caution: not chance in a thin count, nor the full size of a surge.
        by_chance = np.minimum(unit / (_WIDTHS * np.exp(base + predicted)), 0.25)
        error = np.minimum(outcome - predicted, 1.0) ** 2 - by_chance
        collapse = np.maximum(
            1 - (actual + unit / 7) / (_COLLAPSE * np.exp(base + np.minimum(predicted, 0))), 0
        )
        self._record = _FORGET * self._record + weight * np.array(
            [error, np.ones(len(_LEADS)), collapse, quiet]
        )
        per_day = _FIRST_VARIANCE  # Until a lead has a record, the one before it stands in.
        for n, (lead, squares, count) in enumerate(
            zip(_LEADS.tolist(), *self._record[:2].tolist(), strict=True)
        ):
            belief = 2 * (lead + 7)
            self._variance[n] = variance = (max(squares, 0.0) + belief * per_day * lead) / (count + belief)
            per_day = variance / lead

    def _coefficients(self) -> Floats:
        # Neighbouring days' outcomes overlap, so a long lead needs more of them to move its prior.
        stiffness = (self._variance * (_LEADS + 7))[:, None] / _PRIOR_SPREAD**2
        left = self._moments[:, :_FEATURES, :_FEATURES] + stiffness[:, :, None] * np.eye(_FEATURES)
        right = self._moments[:, :_FEATURES, _FEATURES] + stiffness * _PRIOR
        return np.linalg.solve(left, right[:, :, None])[:, :, 0]


class _Past:
    def __init__(self, totals: Floats) -> None:
        self.days = len(totals)
        self._summed = np.append(0.0, np.cumsum(totals[::-1]))

    def mean(self, oldest: Any, newest: Any) -> Any:
        """Over the days that are at least `newest` and less than `oldest` days ago, as far as there are any."""
        oldest, newest = np.minimum(oldest, self.days), np.minimum(newest, self.days - 1)
        return (self._summed[oldest] - self._summed[newest]) / (oldest - newest)


def _features(past: _Past, level: float, floor: float, unit: float) -> Floats:
    features = np.zeros((len(_LEADS), _FEATURES))
    base = np.log(level + floor)
    if span := min(7, past.days // 2):
        starts = span * np.arange(3)
        weeks = np.log(past.mean(starts + span, starts) + floor + _THIN * unit / span).tolist()
        growth, before = _within(weeks[0] - weeks[1], 1), _within(weeks[1] - weeks[2], 1)
        features[:, :2] = growth, _within(growth - before, 0.5) if past.days >= 21 else 0.0
    features[:, 2] = _within(np.log(past.mean(YEAR, 0) + floor) - base, 1.5) * past.days / (past.days + 60)
    if years := (past.days + 3) // YEAR:
        ago = YEAR * np.arange(1, years + 1)[:, None] - np.append(0, _LEADS)
        season = np.log(
            past.mean(ago + _SEASON_HALF_WIDTHS + 1, ago - _SEASON_HALF_WIDTHS).mean(axis=0) + floor
        )
        features[:, 3:] = np.minimum(np.maximum(season[1:, None] - [base, season[0]], -3), 3)
    return features


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)

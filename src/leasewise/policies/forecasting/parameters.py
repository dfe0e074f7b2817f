"""Every tuned number of the forecaster. docs/forecasting.md says how they were chosen."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np


def _between(low: float, high: float, default: Any) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def _share(default: Any) -> Any:
    return _between(0, 1, default)


def _at_least_0(default: Any) -> Any:
    return _between(0, math.inf, default)


def _positive(default: Any) -> Any:
    return _between(1e-12, math.inf, default)


@dataclass(frozen=True)
class Parameters:
    """A memory is the share of a record that is kept from one day to the next. Errors are in natural logs."""

    # The level and the shares (level.py, service.py).
    drifts: tuple[float, ...] = _positive((1e-5, 1e-4, 1e-3, 4e-3, 1.6e-2, 6e-2))
    """Candidates for the variance of a rate's relative change in one day."""
    drift_weights: tuple[float, ...] = _at_least_0((1, 1, 1, 1, 0.5, 0.25))
    """The weight that each starts with."""
    drift_memory: float = _share(0.997)
    """Of how well each drift has predicted."""
    worst_day: float = _positive(3.0)
    """The most that one day can count against a drift, in log likelihood."""
    count_noise: float = _at_least_0(0.04)
    """The relative variance of a large count, which varies by more than chance alone would make it."""
    surprise: float = _positive(3.0)
    """A count over this many times its mean is taken to be noisy in proportion to itself."""
    pooling: float = _positive(0.5)
    """The arrivals' worth of evidence that draws each place's share towards the others'."""
    most_luck: float = _share(0.9)
    """The most of the first days' demand that is put down to luck, at places seen only once."""
    usual_days: int = _between(1, 365, 30)
    """A place's usual demand is its mean over about this many days."""
    surge: float = _positive(1.25)
    """What a place's level has above this multiple of its usual demand is a surge."""
    surge_days: int = _between(0, math.inf, 120)
    """On sample paths, a surge lasts this long. So a few high days never justify a year's lease."""
    spike: float = _between(1, 1e100, 3.0)
    """A busy place's day is clipped at this many times its forecast, unless the day before was high too."""
    busy: float = _positive(3.0)
    """The arrivals a day that make a place busy."""
    dwarfed: float = _between(1, 1e100, 4.0)
    """Once every row of a day is this many times all earlier demand, that demand is forgotten."""

    # The size of an arrival (arrivals.py).
    arrival_memory: float = _share(0.995)
    """Of how well each size has predicted the empty days."""
    arrival_belief: float = _at_least_0(0.01)
    """A size's first loss, for each factor of e between it and the first day's least row."""

    # Weekdays (weekdays.py).
    weekday_memory: float = _share(0.9)
    """From week to week."""
    weekday_belief: float = _positive(10.0)
    """The arrivals' worth of evidence that all weekdays are alike."""
    weekday_noise: float = _at_least_0(0.05)
    """The relative variance of a large day's total."""
    first_empty: float = _between(1e-3, 1, 0.2)
    """The chance that an open day is empty, before there is a record."""
    empty_belief: float = _positive(3.0)
    """The days of record that this first belief is worth."""
    empty_days: int = _between(7, 365, 77)
    """That chance is learnt from this many days."""
    holiday: float = _between(1e-3, 1, 0.05)
    """That chance is never taken to be less, so the same weekday can be a holiday twice running."""
    closed_below: float = _between(1e-12, 1, 0.002)
    """A weekday counts as closed once its run of empty weeks is less likely than this."""

    # The trend (features.py, trend.py).
    first_slopes: tuple[tuple[float, ...], ...] = _between(
        -5,
        5,
        (
            (0.55, 0.9, 1.1, 0.9, 0.6),  # Last week's growth.
            (0.07, 0.3, 0.55, 0.55, 0.3),  # Its change from the week before.
            (0.02, 0.05, 0.1, 0.15, 0.2),  # The distance to the past year's mean.
            (0.08, 0.18, 0.28, 0.35, 0.4),  # The distance to the same days in earlier years.
        ),
    )
    """The regression's slopes before anything is learnt, by feature and lead."""
    slope_spreads: tuple[float, ...] = _positive((0.5, 0.5, 0.25, 0.35))
    """How far each feature's first slopes may be off."""
    trend_memory: float = _share(0.995)
    """Of the regression's outcomes and errors."""
    floor_arrivals: float = _positive(0.3)
    """The floor that is added before taking logs is this many arrivals a day, or the next if that is more."""
    floor_share: float = _at_least_0(0.05)
    """That share of the mean total so far."""
    lull_floors: float = _at_least_0(3.0)
    """An outcome counts half when the level was this many floors."""
    warm_up: float = _positive(14.0)
    """The days until outcomes count in full."""
    thin_week: float = _at_least_0(100.0)
    """The arrivals a week at which half of an apparent growth is put down to chance."""
    most_growth: float = _at_least_0(1.0)
    """The limit on a week's growth. That on its change is half as much."""
    most_return: float = _at_least_0(1.5)
    """The limit on the distance to the past year's mean."""
    mean_belief: float = _positive(60.0)
    """The days of history at which that distance counts half."""
    swing_days: int = _between(1, 365, 28)
    """Demand is averaged over spells this long, to tell a steady rise or fall from one that swings back."""
    most_season: float = _at_least_0(3.0)
    """The limit on the distance to earlier years."""

    # Distrust, for leases without a capacity (trend.py, corrected.py).
    caution: float = _at_least_0(0.45)
    """The standard errors that are taken off the forecast."""
    first_variance: float = _positive(0.008)
    """Of the error, per day of lead, before there is a record."""
    variance_belief: float = _positive(2.0)
    """The independent outcomes that this first belief is worth."""
    most_by_chance: float = _at_least_0(0.25)
    """The most of a squared error that is put down to chance in a thin count."""
    most_surge: float = _at_least_0(1.0)
    """The most that an error counts when demand was above the forecast."""
    hazard: float = _at_least_0(0.05)
    """Of a collapse, per unit of error variance."""
    collapse: float = _between(1e-12, 1, 0.25)
    """Demand below this share of its forecast has begun to collapse."""
    quiet: float = _between(1e-100, 1, 0.015)
    """A past week below this share of the present level had next to nothing."""
    quiet_arrivals: float = _at_least_0(0.04)
    """Arrivals a day that are added to each past week, so that one that is empty by chance is not quiet."""
    young_risk: float = _share(0.2)
    """Stands in for the share of quiet weeks while the record is short."""
    youth: float = _positive(30.0)
    """The days after which that has halved."""
    collapse_lead: float = _positive(40.0)
    """The lead at which a quiet spell is first believed to have come back with half its usual chance."""
    collapse_belief: float = _positive(0.5)
    """The independent outcomes that this first belief is worth."""

    # The record of errors (errors.py).
    error_memory: float = _share(0.975)
    """Of the errors in a service's total."""
    first_error: float = _positive(0.15)
    """The standard error of tomorrow's total, before there is a record."""
    first_supplied_error: float = _positive(0.025)
    """The same for a supplied forecast."""
    error_growth: float = _share(0.75)
    """Until a lead has a record, its error is the shorter lead's, times the ratio of leads to this power."""
    far_lead: int = _between(2, math.inf, 46)
    """From this lead on, whose record is old, errors grow no faster than a random walk's from the lead before."""
    outgrown: float = _at_least_0(1.0)
    """As the mean total so far grows by a factor, the record fades by that factor to this power."""
    error_belief: float = _positive(6.0)
    """The days of record that this first belief is worth."""
    error_symmetry: float = _between(0, 0.5, 0.35)
    """How much an error on one side counts towards the range on the other side."""
    widest_error: float = _positive(1.0)
    """No standard error is taken to be wider, however far ahead."""
    lull: float = _at_least_0(0.1)
    """An error counts half when the forecast was this share of the usual total: lulls say little of peaks."""
    scatter_memory: float = _share(0.98)
    """Of the errors at single places."""
    scatter_belief: float = _positive(3.0)
    """The errors at single places that the first belief about them is worth."""
    worst_scatter: float = _between(1, math.inf, 12.0)
    """The most that one squared error counts, in variances."""

    # Supplied forecasts (trust.py, corrected.py).
    supplied_lookahead: float = _positive(2.5)
    """How far to plan, in lengths of the longest lease. What a user knows of far days is worth planning for."""
    proof_days: int = _between(1, math.inf, 3)
    """A forecast that has never been wrong, on this many days with demand, is taken to be exact."""
    trust_memory: float = _share(0.99)
    """Of how the supplied and the built-in forecast have done."""
    trust_spread: float = _positive(0.5)
    """How far the weights on the two may be from those that are first believed."""
    trust_belief: float = _positive(0.02)
    """The relative variance of the blend's error that is believed on the first day."""

    # Sample paths (paths.py).
    lead_correlation: float = _at_least_0(0.35)
    """A path's errors at leads s < t have the correlation (s / t) to this power."""
    widening: float = _positive(1.0)
    """A factor on the lasting error of a service's total."""
    lifetime: float = _positive(730.0)
    """Demand that is a days old lasts h more with the chance sqrt((a + lifetime) / (a + lifetime + h))."""

    def __post_init__(self) -> None:
        for parameter in fields(self):
            value, (low, high) = getattr(self, parameter.name), parameter.metadata["range"]
            if np.shape(value) != np.array(parameter.default).shape:
                raise ValueError(f"{parameter.name} must have the shape of {parameter.default}, not {value}.")
            if not np.all((low <= np.array(value)) & (np.array(value) <= high)):
                raise ValueError(f"{parameter.name} must be from {low:g} to {high:g}, not {value}.")


DEFAULTS = Parameters()

"""The forecaster's kernels, against plain formulas and distributions that are known."""

import math

import numpy as np
import pytest

from leasewise.policies.forecasting.estimators import Ranges, Variance
from leasewise.policies.forecasting.level import Levels
from leasewise.policies.forecasting.parameters import DEFAULTS, Parameters
from leasewise.policies.forecasting.paths import Widths, sample_paths


def plain_rates(seen, exposures, unit, prior, pooling):
    drifts, loss = np.array(DEFAULTS.drifts)[:, None], np.zeros(len(DEFAULTS.drifts))
    evidence = exposure = np.zeros((len(drifts), len(prior)))

    def rates():
        by_drift = (evidence + pooling) / (exposure + pooling / prior)
        return by_drift, np.average(by_drift, axis=0, weights=np.exp(-loss) * DEFAULTS.drift_weights)

    for y, x in zip(seen, exposures, strict=True):
        by_drift, rate = rates()
        weight = 1 / (unit + DEFAULTS.count_noise * np.maximum(rate * x, y / DEFAULTS.surprise))
        means = by_drift * x + 1e-3 * unit
        today = (weight * (means - y * np.log(means))).sum(axis=1)
        loss = DEFAULTS.drift_memory * loss + np.minimum(today - today.min(), DEFAULTS.worst_day)
        fade = 1 / (1 + drifts * (evidence + 1))
        evidence, exposure = fade * evidence + weight * y, fade * exposure + weight * x
    return rates()[1]


def test_levels_follow_their_equations_and_a_preview_learns_nothing():
    random, prior = np.random.default_rng(0), np.array([0.2, 0.3, 0.5])
    seen = random.poisson(np.linspace([0.1, 5, 900], [0.1, 60, 300], 40)) * 1.0
    exposures, levels = random.uniform(0.5, 2, 40), Levels(0.5, DEFAULTS)
    levels.update(seen[:25], exposures[:25], 2.0, prior)
    expected = pytest.approx(plain_rates(seen, exposures, 2.0, prior, 0.5))
    assert levels.preview(seen[25:], exposures[25:], 2.0, prior) == expected
    assert levels.update(seen[25:], exposures[25:], 2.0, prior) == expected


def test_ranges_find_each_sides_error_and_leave_out_chance():
    ranges = Ranges(np.array([1, 4]), Parameters(error_memory=1, error_symmetry=0))
    for z in np.random.default_rng(0).standard_normal(3000):
        ranges.add(np.array([z * (0.1 if z > 0 else 0.4), z * 0.5]), np.array([0, 0.4**2]), np.ones(2))
    assert ranges.errors(np.ones(2)) == pytest.approx(np.array([[0.1, 0.4], [0.3, 0.3]]), rel=0.15)


def test_a_variance_is_found_from_a_first_guess_that_is_far_too_wide():
    random, means, variance = np.random.default_rng(0), np.geomspace(1, 1e4, 30), Variance(DEFAULTS)
    variance.terms = np.array([500.0, 1.0])
    for _ in range(100):
        variance.update(
            random.normal(0, np.sqrt(0.3 * means + 0.01 * means**2)), means, np.zeros(2), np.ones(30)
        )
    assert variance.terms == pytest.approx([0.3, 0.01], rel=0.25)


def test_paths_have_the_distributions_that_their_widths_state():
    none = Widths.none(30)

    def paths(mean, whole=False, **widths):
        return sample_paths(np.full((30, 20), mean), none._replace(**widths), 0, 64, whole, DEFAULTS)

    lasting = np.log(paths(1.0, above=np.full(30, 0.1**2), below=np.full(30, 0.3**2))[:, 0, 0])
    assert np.quantile(lasting, [0.1, 0.5, 0.9]) == pytest.approx([-0.384, 0, 0.128], abs=0.02)
    scattered = paths(1.0, scatter=np.tile([0, 0.04], (30, 1)))
    assert scattered.sum(axis=2) == pytest.approx(20)
    assert scattered.std() == pytest.approx(0.2, rel=0.1)
    counts = paths(1.5, whole=True, noise=np.tile([1.0, 0], (30, 1)))
    poisson = [math.exp(-1.5) * 1.5**n / math.factorial(n) for n in range(5)]
    assert [(counts == n).mean() for n in range(5)] == pytest.approx(poisson, abs=0.005)
    assert (paths(1.0, above=np.full(30, 0.01), survival=np.full(30, 0.75)) == 0).mean() == 0.25

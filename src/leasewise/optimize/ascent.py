"""Raises the Lagrangian bound by subgradient steps with momentum.

Each request's step is in proportion to its own trip to the second-nearest leased facility, which is the
range that its value has to find. Steps shrink over a cycle; each cycle restarts them and is twice as long.
The volume algorithm, from the same start, needs about four times the iterations to come within 0.05%.
"""

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.compiled import vector_kernel
from leasewise.optimize.descent import Plan
from leasewise.optimize.problem import Problem
from leasewise.optimize.relaxation import Relaxation

_FIRST_CYCLE = 200
_FIRST_RATE, _RESTART_RATE = 0.1, 0.03
_SHRINK = 100  # Over one cycle.
_FIRST_MOMENTUM, _LATER_MOMENTUM = 0.8, 0.9
_AVERAGE_OVER = 20  # Iterations.


class Ascent:
    """`bound` is the best so far, reached at `best_value` with the gains `best_gain`."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.relaxation = relaxation = Relaxation(problem)
        services = (problem.rows.services >= 0).sum(axis=1)
        cost = relaxation.cells((plan.assignment.cost / services)[:, None])
        self._radius = relaxation.within_rims(relaxation.cells((plan.assignment.radius / services)[:, None]))
        self._value = np.clip(cost + 0.3 * (self._radius - cost), relaxation.floor, relaxation.ceiling)
        self._scale = np.maximum((self._value + self._radius) / 2, 1e-4 * relaxation.ceiling)
        self._direction, self._short = np.zeros(relaxation.size), np.zeros(relaxation.size)
        self.average = np.zeros(relaxation.gain.shape)  # How often lately each offer was leased on each day.
        self.bound = -np.inf
        self.best_value, self.best_gain = self._value.copy(), relaxation.gain.copy()
        self.cycles = self._step = 0

    def advance(self) -> None:
        relaxation = self.relaxation
        length = _FIRST_CYCLE << self.cycles
        rate = (_RESTART_RATE if self.cycles else _FIRST_RATE) * _SHRINK ** (-self._step / length)
        bound = relaxation.evaluate(self._value)
        if bound > self.bound:
            self.bound = bound
            np.copyto(self.best_value, self._value)
            np.copyto(self.best_gain, relaxation.gain)
        relaxation.shortfall(self._value, rate, self._short)
        momentum = _LATER_MOMENTUM if self.cycles else _FIRST_MOMENTUM
        limits = relaxation.floor, relaxation.ceiling
        move_values(self._value, self._direction, self._short, self._scale, *limits, rate, momentum)
        _blend(self.average.ravel(), relaxation.leased.ravel(), 1 / (_AVERAGE_OVER << min(self.cycles, 2)))
        self._step += 1
        if self._step == length:
            self.cycles, self._step = self.cycles + 1, 0
            self._scale = np.maximum(self._value + 0.1 * self._radius, 1e-4 * relaxation.ceiling)


@vector_kernel
def move_values(
    value: Floats,
    direction: Floats,
    short: Floats,
    scale: Floats,
    floor: Floats,
    ceiling: Floats,
    rate: float,
    momentum: float,
) -> None:
    for cell in range(len(value)):
        # Cut off, or a direction that only decays would end among the slow subnormal numbers.
        heading = momentum * direction[cell] + (1 - momentum) * short[cell]
        direction[cell] = heading if abs(heading) > 1e-30 else 0.0
        value[cell] = min(max(value[cell] + rate * scale[cell] * heading, floor[cell]), ceiling[cell])


@vector_kernel
def _blend(average: Floats, latest: Ints, share: float) -> None:
    for cell in range(len(average)):
        average[cell] += share * (latest[cell] + 1e-30 - average[cell])

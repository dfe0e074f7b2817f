"""The built-in scenario: a health region through fifteen months of an epidemic. All of it is invented."""

import numpy as np

from leasewise.research.blueprint import Blueprint
from leasewise.research.realistic import USUAL_MENU, Region, blueprint_of, steady_pattern, wave_pattern

_SITES, _TOWNS, _DAYS = 30, 60, 456
_STEMS = ("Alder", "Birch", "Clay", "Elm", "Fern", "Hazel", "Oak", "Reed", "Stone", "Thorn")
_ENDINGS = ("bridge", "combe", "field", "ford", "mouth", "wick")


def demo_blueprint() -> Blueprint:
    random = np.random.default_rng(0)
    region = Region.draw(random, _SITES, _TOWNS)
    names = random.permutation([stem + ending for stem in _STEMS for ending in _ENDINGS]).tolist()
    infections, week = wave_pattern(random, region, _DAYS), steady_pattern(random, region, _DAYS)
    day = np.arange(_DAYS)
    campaigns = 3 * np.exp(-(((day - 230) / 55) ** 2)) + 1.8 * np.exp(-(((day - 410) / 35) ** 2))
    expected = {
        "testing": 3 * infections + week,
        "treatment": 0.08 * infections[np.maximum(day - 8, 0)],  # Admissions trail infections.
        "vaccination": week * (campaigns * (day > 120))[:, None],
    }
    return blueprint_of("demo", random, region, expected, USUAL_MENU, names)

"""The built-in scenario: a health region through one wave of an epidemic. All of it is invented."""

from datetime import timedelta

import numpy as np
import polars as pl

from leasewise.research.blueprint import Blueprint
from leasewise.research.realistic import START, Region, blueprint_of, steady_pattern, wave_pattern
from leasewise.research.sizing import Sizing

# Small, because three of the policies plan every site's orders against sampled futures on every day.
_SITES, _TOWNS, _DAYS = 5, 20, 84
_QUIET_DAYS = 42  # Left off the front of the wave, so that both its rise and its fall fit in.
_STEMS = ("Alder", "Birch", "Clay", "Elm", "Fern", "Hazel", "Oak", "Reed", "Stone", "Thorn")
_ENDINGS = ("bridge", "combe", "field", "ford", "mouth", "wick")
_MENU = (1, 7, 30)
_SIZINGS = {
    "testing": Sizing(capacity=50, lead_days=3),
    "treatment": Sizing(capacity=5, lead_days=5, cost_per_unmet=200),
    "vaccination": Sizing(capacity=50, lead_days=3),
}
_CLOSED_DAYS = (50, 59)  # At the first site, for every service.
GAP, SECONDS = 0.02, 20.0  # For hindsight. With capacities, the last part of a gap is slow to close.
# Digests of the files that the first release's demo wrote. While they are unedited, this demo may replace them.
EARLIER_FILES = (
    "5db7826e9b636160",
    "075244cb0a8e3def",
    "cb405efc0fa16058",
    "b13b7cd285d054be",
    "27e9514627c29013",
    "368d4c8a62ffff92",
)


def demo_blueprint() -> Blueprint:
    random = np.random.default_rng(0)
    region = Region.draw(random, _SITES, _TOWNS)
    names = random.permutation([stem + ending for stem in _STEMS for ending in _ENDINGS])[:_TOWNS].tolist()
    infections = wave_pattern(random, region, _QUIET_DAYS + _DAYS)[_QUIET_DAYS:]
    week = steady_pattern(random, region, _DAYS)
    day = np.arange(_DAYS)
    campaign = 3 * np.exp(-(((day - 72) / 15) ** 2)) * (day > 55)
    expected = {
        "testing": 2 * infections + week / 2,
        "treatment": 0.15 * infections[np.maximum(day - 8, 0)],  # Admissions trail infections.
        "vaccination": week * campaign[:, None],
    }
    blueprint = blueprint_of("demo", random, region, expected, _MENU, names, _SIZINGS)
    first, last = (START + timedelta(day) for day in _CLOSED_DAYS)
    closure = {"facility": names[0], "service": "*", "daily_limit": 0.0, "from": first, "to": last}
    limits = pl.concat([blueprint.tables["site_limits"], pl.DataFrame([closure])], how="diagonal")
    return Blueprint(blueprint.name, {**blueprint.tables, "site_limits": limits}, blueprint.settings)

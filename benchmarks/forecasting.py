"""How good the forecaster is: its ranges, its parts, supplied forecasts, and a library's model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec

import numpy as np
import polars as pl

import leasewise
from benchmarks.measure import REAL, SHARED, table
from leasewise.model.market import Market
from leasewise.policies import make_policy
from leasewise.policies.forecasting.base import DemandModel
from leasewise.policies.forecasting.learner import Learner
from leasewise.policies.forecasting.parameters import DEFAULTS, Parameters
from leasewise.policies.forecasting.supplied import FromForecaster
from leasewise.replay import replay
from leasewise.research.realistic import realistic

_GENERATED = {
    "waves": partial(realistic, "waves", 10, 301, menu=(3, 14, 56)),
    "bursts": partial(realistic, "bursts", 10, 302, days=730),
    "steady": partial(realistic, "steady", 10, 303, days=240, menu=(1, 7, 30)),
    "sparse": partial(realistic, "steady", 25, 304, intensity=0.01),
    "60 sites, seed 311": partial(realistic, "waves", 60, 311, days=500, menu=(3, 14, 56)),
    "60 sites, seed 312": partial(realistic, "waves", 60, 312, days=500, menu=(3, 14, 56), clients=212),
}


@cache
def _scenario(name: str) -> leasewise.Scenario:
    return (
        _GENERATED[name]().scenario() if name in _GENERATED else leasewise.load(SHARED / "scenarios" / name)
    )


@cache
def _best(name: str) -> float:
    return leasewise.solve(_scenario(name), gap=0.001, time_limit=15).total


def _total(name: str, demand_model: Callable[[Market], DemandModel]) -> float:
    """Of the policy `forecast`, so that no fallback hides a poor forecast."""
    scenario = _scenario(name)
    policy = make_policy(
        "forecast", scenario.market, lambda known, _: demand_model(known), scenario.listed_clients
    )
    return sum(entry.total for entry in replay(scenario, policy, "forecast")[0])


def _held(scenario: leasewise.Scenario) -> Iterator[list[bool]]:
    """For each service with demand in the last four weeks, on every day: did weeks 1 and 4 fall in range?"""
    demand, learner = scenario.demand, Learner(scenario.market)
    first = min(int(demand.day[0]), 0)
    totals = np.zeros((len(scenario.market.services), scenario.days - first))
    np.add.at(totals, (demand.services[:, 0], demand.day - first), demand.amount)
    for day, rows in demand.by_day(first, scenario.days - 28):
        learner.learn(day, rows)
        if day < 0:
            continue
        samples, tomorrow = learner.sample(day, 28, 50), day + 1 - first
        for service in np.flatnonzero(totals[:, max(tomorrow - 28, 0) : tomorrow].any(axis=1)):
            paths = samples.amount[:, :, samples.services[:, 0] == service].sum(axis=2)
            low, high = np.quantile(paths.reshape(-1, 4, 7).sum(axis=2), [0.1, 0.9], axis=0, method="hazen")
            truth = totals[service, tomorrow : tomorrow + 28].reshape(4, 7).sum(axis=1)
            yield ((low <= truth) & (truth <= high))[[0, 3]].tolist()


def forecast_ranges() -> None:
    names = "lombardy italy-waves italy-services bird-strikes italy-icu cloud waves steady bursts"
    rows = (
        (name, *(f"{x:.0%}" for x in np.mean(list(_held(_scenario(name))), axis=0))) for name in names.split()
    )
    table(("scenario", "days 1 to 7", "days 22 to 28"), rows)


def _issues(name: str, days: int, drift: Callable[[np.ndarray], np.ndarray]) -> pl.DataFrame:
    """Daily issues of the next `days`. By their last day, they are the truth times `drift` of the day of issue."""
    demand, market = _scenario(name).demand, _scenario(name).market
    row, lead = np.divmod(np.arange(demand.size * days), days)
    issued = demand.day[row] - lead - 1
    return pl.DataFrame(
        {
            "issued": market.calendar.column(issued),
            "date": market.calendar.column(demand.day[row]),
            "client": pl.Series(market.clients.ids).gather(demand.client[row]),
            "service": pl.Series(market.services).gather(demand.services[row, 0]),
            "count": demand.amount[row] * drift(issued) ** ((lead + 1) / days),
        }
    ).filter(issued >= 0)


def _ratio(name: str, forecast: pl.DataFrame | None = None) -> str:
    return f"{leasewise.run(_scenario(name), forecast=forecast).total / _best(name):.3f}"


def true_issues() -> None:
    rows = (
        (name, _ratio(name), *(_ratio(name, _issues(name, days, np.ones_like)) for days in (3, 7, 28)))
        for name in ("lombardy", "waves", "italy-waves")
    )
    table(("scenario", "told nothing", "3 days", "7 days", "28 days"), rows)


def wrong_issues() -> None:
    by_fortnight = np.random.default_rng(0).lognormal(0, 0.7, 100)
    drifts = (
        lambda day: np.full(len(day), 3.0),
        lambda day: np.full(len(day), 1 / 3),
        lambda day: by_fortnight[day // 14],
    )
    rows = (
        (name, *(_ratio(name, _issues(name, 28, drift)) for drift in drifts))
        for name in ("lombardy", "waves")
    )
    table(("scenario", "three times", "a third", "a random factor"), rows)


def _without_feature(feature: int) -> Parameters:
    slopes, spreads = np.array(DEFAULTS.first_slopes), np.array(DEFAULTS.slope_spreads)
    slopes[feature], spreads[feature] = 0, 1e-9
    return Parameters(first_slopes=tuple(map(tuple, slopes)), slope_spreads=tuple(spreads))


_WITHOUT = {
    "all speeds but one": Parameters(drifts=(4e-3,) * len(DEFAULTS.drifts)),
    "pooling thin places": Parameters(pooling=1e-9),
    "clipping spikes": Parameters(spike=1e100),
    "weekdays": Parameters(weekday_belief=1e12, closed_below=1e-12),
    "last week's growth": _without_feature(0),
    "the change in growth": _without_feature(1),
    "the year's mean": _without_feature(2),
    "earlier years": _without_feature(3),
    "refitting the slopes": Parameters(slope_spreads=(1e-9,) * len(DEFAULTS.slope_spreads)),
    "discounting the first days": Parameters(most_luck=0),
    "caution": Parameters(caution=0),
    "collapse, by past errors": Parameters(hazard=0),
    "collapse, by quiet weeks": Parameters(quiet=1e-100, young_risk=0),
}


def _path_loss(name: str, parameters: Parameters) -> float:
    """Of planning each place's demand 2, 7 and 14 days ahead, where too little costs four times too much."""
    scenario, leads, loss = _scenario(name), np.array([2, 7, 14]), 0.0
    demand, learner = scenario.demand, Learner(scenario.market, parameters)
    truth = np.zeros((scenario.days, len(scenario.market.clients)))
    truth[demand.day, demand.client] = demand.amount
    for day, rows in demand.by_day(0, scenario.days - 14):
        learner.learn(day, rows)
        if day % 5 == 0:
            samples, short = learner.sample(day, 14, 20), truth[day + leads]
            short[:, samples.client] -= np.quantile(samples.amount[:, leads - 1], 0.8, axis=0, method="hazen")
            loss += np.maximum(4 * short, -short).sum()
    return loss


def forecast_parts() -> None:
    names = *REAL, "waves", "bursts", "sparse"
    whole = np.array([_total(name, Learner) for name in names])

    def row(part: str) -> tuple[str, ...]:
        totals = [_total(name, partial(Learner, parameters=_WITHOUT[part])) for name in names]
        more = 100 * (totals / whole - 1)
        return part, f"{more.mean():+.2f}", *(f"{x:+.1f}" for x in more)

    table(("without", "mean", *names), map(row, _WITHOUT))


def path_parts() -> None:
    whole = {name: _path_loss(name, DEFAULTS) for name in ("italy-icu", "steady")}
    rows = (
        (
            part,
            *(f"{100 * (_path_loss(name, _WITHOUT[part]) / loss - 1):+.1f}" for name, loss in whole.items()),
        )
        for part in ("weekdays", "the change in growth", "the year's mean")
    )
    table(("without", *whole), rows)


def many_sites() -> None:
    names = [name for name in _GENERATED if name.startswith("60 sites")]
    table(("scenario", "hedged"), ((name, _ratio(name)) for name in names))


def library_forecaster() -> None:
    if find_spec("statsforecast") is None:
        print("Skipped: this needs the extra `benchmark`.")
        return
    from benchmarks.smoothing import Smoothing

    as_given = replace(DEFAULTS, trust_spread=1e-9, caution=0, hazard=0, supplied_lookahead=Learner.lookahead)

    def row(name: str) -> tuple[str, ...]:
        model = Smoothing()  # It remembers its answers, so the second run fits nothing.
        supplied = (partial(FromForecaster, forecaster=model, parameters=p) for p in (as_given, DEFAULTS))
        return name, *(
            f"{_total(name, demand_model) / _best(name):.3f}" for demand_model in (Learner, *supplied)
        )

    header = "scenario", "built-in", "AutoETS, as given", "AutoETS, corrected"
    table(header, map(row, ("lombardy", "steady", "waves")))

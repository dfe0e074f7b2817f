"""Reads demand that arrives apart from its scenario: a forecast, or one morning's file."""

from dataclasses import replace
from typing import Any

import numpy as np

from leasewise.model.market import Market
from leasewise.model.offers import NEVER
from leasewise.model.outlook import Outlook
from leasewise.model.scenario import Scenario
from leasewise.tables.demand import DemandRows, read_demand
from leasewise.tables.places import fits_in_memory, places_of, positions_of, read_positions
from leasewise.tables.reader import Reader
from leasewise.tables.scenario import client_remedy
from leasewise.tables.schema import FORECAST
from leasewise.tables.sources import any_source
from leasewise.tables.table import Table


def read_more_demand(
    table: Table, reader: Reader, market: Market, measured: bool, day: int | None = None
) -> tuple[DemandRows, Market]:
    """The rows, and the market with any new clients that they place added at the end."""
    positions = positions_of(market.clients)
    read_positions(table, "client", reader, market.facilities.on_globe, positions, optional=True)
    new = sorted(positions.keys() - market.clients.index.keys()) if measured else []
    if new and fits_in_memory(
        len(market.clients) + len(new), len(market.facilities), table.source, reader.faults
    ):
        market = market.with_clients(places_of(new, positions, market.facilities.on_globe))
    remedy = client_remedy(market.facilities, measured)
    return read_demand(table, reader, market.clients, market.services, remedy, day), market


def read_outlook(given: Any, scenario: Scenario) -> tuple[Outlook, Scenario]:
    """The user's forecast, and the scenario with any clients that only the forecast places."""
    reader = Reader(scenario.spelling, scenario.market.calendar.has_dates)
    source = any_source(given, "forecast")
    table = source.table_with_either_headers(
        FORECAST, reader.own_headers("forecast") or reader.own_headers("demand"), reader.faults
    )
    reader.faults.stop_if_any()
    assert table is not None
    rows, market = read_more_demand(table, reader, scenario.market, scenario.measured)
    origin = market.calendar.origin
    issued = np.full(len(table), -NEVER)
    if "issued" in table:
        issued = reader.days(table["issued"]).ordinals - origin
    reader.faults.stop_if_any()
    order = np.argsort(issued, kind="stable")
    days, first = np.unique(issued[order], return_index=True)
    parts = np.split(order, first[1:]) if len(order) else []
    spans = [(rows.ordinals[part].min() - origin, rows.ordinals[part].max() - origin) for part in parts]
    issues = tuple(rows.demand(part, origin, market.clients) for part in parts)
    outlook = Outlook(days, np.array(spans, dtype=np.int64).reshape(-1, 2), issues)
    sources = (*scenario.sources, *([str(source.path.resolve())] if source.path else []))
    return outlook, replace(scenario, market=market, sources=sources)

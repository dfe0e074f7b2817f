"""Reads a list of purchases: a result's, or the user's own."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from leasewise.model.errors import InputError, InvalidPlanError
from leasewise.model.market import Market
from leasewise.model.orders import Order, Reason
from leasewise.tables.faults import did_you_mean, quoted
from leasewise.tables.formulas import escaped_id
from leasewise.tables.reader import Reader
from leasewise.tables.schema import PURCHASES, Layout
from leasewise.tables.sources import Source, any_source, find_in_folder
from leasewise.tables.table import Table

OWN_CHOICE = Reason("your own purchase")


def purchases_source(given: Any) -> Source:
    """A result folder, a file or a frame."""
    if isinstance(given, str | Path) and Path(given).is_dir():
        given = find_in_folder(Path(given), "purchases")
    return any_source(given, "purchases")


def read_purchases(source: Source, reader: Reader, market: Market, days: range) -> list[Order]:
    """Orders on `days`. Where that is a single day, the `start` column may be left out."""
    layout = PURCHASES
    if len(days) == 1:
        layout = Layout(layout.name, layout.required[:-1], ("start", *layout.optional))
    table = source.table(layout, reader.own_headers("purchases"), reader.faults)
    reader.faults.stop_if_any()
    assert table is not None
    table.check_undated("start")
    origin = market.calendar.origin
    start = (
        reader.days(table["start"]).ordinals - origin if "start" in table else np.full(len(table), days[0])
    )
    ends = reader.days(table["end"], optional=True) if "end" in table else None
    prices = reader.numbers(table, table["price"], optional=True) if "price" in table else None
    names = [table[column].ids() for column in ("facility", "service", "lease")]
    reader.faults.stop_if_any()

    orders = _match(table, names, start.tolist(), market)
    if "start" in table:
        first, last = market.calendar.label(days[0]), market.calendar.label(days[-1])
        table["start"].blame(
            "Purchase outside the period",
            (start < days[0]) | (start > days[-1]),
            f"is not within {first} to {last}. Correct it; a lease bought earlier belongs in the held table.",
        )
    try:
        reader.faults.stop_if_any()
    except InputError as error:
        raise InvalidPlanError(f"The plan is not valid. {error}") from None

    leases = [market.offers[order.offer].leases[order.lease] for order in orders]
    if prices is not None:
        differs = np.abs(prices - [lease.price for lease in leases]) > 0.005
        _notice(table, "price", differs, reader)
    if ends is not None:
        length = np.array([lease.days for lease in leases], dtype=np.int64)
        last_day = start + length - 1 - (start % length if market.terms.aligned_leases else 0)
        _notice(table, "end", ends.is_read & (ends.ordinals - origin != last_day), reader)
    return orders


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Ids by how they may be written: as they are, or as a result file escapes them."""
    plain = {name: name for name in names}
    return plain | {escaped_id(name): name for name in plain}


def _match(table: Table, names: list[list[Any]], start: list[int], market: Market) -> list[Order]:
    facilities, services = _spellings(market.facilities.ids), _spellings(market.services)
    menus: dict[int, dict[str, int]] = {}
    orders = []
    wrong: dict[str, dict[int, Iterable[str]]] = {"facility": {}, "service": {}, "lease": {}}
    for row, (facility, service, lease) in enumerate(zip(*names, strict=True)):
        offer = market.offer_index.get((facilities.get(facility, ""), services.get(service, "")))
        if offer is not None and offer not in menus:
            menu = [entry.name for entry in market.offers[offer].leases]
            menus[offer] = {written: menu.index(name) for written, name in _spellings(menu).items()}
        if facility not in facilities:
            wrong["facility"][row] = market.facilities.ids
        elif offer is None:
            wrong["service"][row] = [
                s for s in market.services if (facilities[facility], s) in market.offer_index
            ]
        elif lease not in menus[offer]:
            wrong["lease"][row] = menus[offer]
        else:
            orders.append(Order(start[row], offer, menus[offer][lease], OWN_CHOICE))
    for column, rows in wrong.items():

        def say(row: int, column: str = column) -> str:
            known = list(wrong[column][row])
            hint = did_you_mean(table[column].text[row], known)
            return f"is not on offer. {hint}Use one of {', '.join(map(quoted, known[:8]))}."

        table[column].blame(f"Unknown {column}", np.array(list(rows), dtype=np.int64), say)
    return orders


def _notice(table: Table, column: str, differs: Any, reader: Reader) -> None:
    if differs.any():
        reader.faults.notices.append(
            f"{table[column].at(int(differs.argmax()))} is not the {column} that the scenario gives this lease "
            f"({differs.sum():,} of {len(table):,} rows differ). The scenario's terms are used."
        )

"""Decides the days of one upload, and writes them to the record."""

import logging
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from leasewise.live.cache import recall, remember
from leasewise.live.documents import demand_document, places_document, purchases_document
from leasewise.live.record import ADVISED, MISSED, OWN, Record
from leasewise.live.upload import Upload
from leasewise.model.demand import Demand
from leasewise.model.errors import InputError, InvalidPlanError
from leasewise.model.ledger import Entry, describe_unserved, post
from leasewise.model.market import Market
from leasewise.model.orders import Order
from leasewise.model.progress import Progress
from leasewise.replay import step
from leasewise.tables.purchases import purchases_source, read_purchases

_log = logging.getLogger("leasewise")
_UNDO = "If the record is wrong, take days back with `leasewise live undo` and send them again."


def process(
    record: Record, upload: Upload, purchases: Any, progress: Progress
) -> list[tuple[Market, list[Entry]]]:
    """The ledger's entries for the upload's days, and for any missed days just before them."""
    days, next_day = upload.days, record.next_day
    edges = sorted(
        {min(days.start, next_day), days.stop}
        | {s for s in record.period_starts()[1:] if min(days.start, next_day) < s < days.stop}
    )
    if purchases is not None and len(edges) > 2:
        raise InputError(
            "These days lie on both sides of an update. With --purchases, send them one at a time."
        )
    decided = []
    for period in (range(*pair) for pair in pairwise(edges)):
        demand, market = upload.demand(record, period)
        own = None if purchases is None else _own_purchases(purchases, upload, market)
        for day, rows in demand.by_day(period.start, min(period.stop, next_day)):
            # Purchases that name no earlier day are about the latest alone.
            is_meant = day == max(days.stop, next_day) - 1 or any(order.day == day for order in own or ())
            _check_repeat(record, market, day, rows, own if is_meant else None)
        new_days = range(max(period.start, record.next_day), period.stop)
        if new_days:
            decided.append((market, _decide(record, market, new_days, days.start, demand, own, progress)))

    label = record.calendar.label
    for notice in dict.fromkeys(upload.reader.faults.notices):
        _log.warning("%s", notice)
    if days.start > next_day:
        missed = f"{label(next_day)}" + (f" to {label(days.start - 1)}" if days.start - next_day > 1 else "")
        _log.warning("Missed %s: any fees fell due, and nothing was bought.", missed)
    if days.start < next_day and not (decided and own is not None and days.stop == next_day):
        _log.info(
            "Days up to %s were already recorded with this demand, and stay as they were.",
            label(min(days.stop, next_day) - 1),
        )
    first = record.with_missed_before(max(days.start, 0))
    return decided if decided and decided[0][1][0].day == first else record.entries(first, days.stop)


def take_back(record: Record, day: int) -> None:
    """Remove `day` and all after it."""
    for table in ("decisions", "demand", "clients"):
        record.store.delete(table, record.origin + day)
    record.store.delete("cache", record.origin + day + 1)


def _own_purchases(purchases: Any, upload: Upload, market: Market) -> list[Order]:
    days = range(max(upload.days.start, 0), upload.days.stop)
    try:
        return read_purchases(purchases_source(purchases), upload.reader, market, days)
    except InvalidPlanError as error:
        raise InputError(str(error)) from None


def _check_repeat(
    record: Record, market: Market, day: int, demand: Demand, own: Sequence[Order] | None
) -> None:
    """A day sent again must be the same. Only the last day's advice can give way to the user's purchases."""
    label, decision = record.calendar.label(day), record.decision(day)
    before = {
        (client, services): count
        for client, services, count in record.store.get("demand", record.origin + day) or ()
    }
    now = {(client, services): count for client, services, count in demand_document(market, demand)}
    differences = [
        f"  client {key[0]!r}, service {key[1]!r}: {before.get(key, 0):.15g} recorded, {now.get(key, 0):.15g} now"
        for key in sorted(before.keys() | now.keys())
        if abs(before.get(key, 0) - now.get(key, 0)) > 1e-12 * now.get(key, 0)
    ]
    if differences:
        state = (
            "is history"
            if day < 0
            else "passed as missed"
            if decision["kind"] == MISSED
            else "is already decided"
        )
        more = [f"  and {len(differences) - 10:,} more"] if differences[10:] else []
        remedy = "Leave that day out of the file." if day < 0 else _UNDO
        raise InputError(
            "\n".join([f"Day {label} {state}, with other demand:", *differences[:10], *more, remedy])
        )
    if own is None or day < 0:
        return
    bought = purchases_document(market, (order for order in own if order.day == day))
    if sorted(row[:3] for row in bought) == sorted(row[:3] for row in decision["purchases"]):
        return
    if decision["kind"] != ADVISED or day != record.next_day - 1:
        raise InputError(f"Day {label} is already recorded with other purchases. {_UNDO}")
    record.store.delete("decisions", record.origin + day)
    _log.info("Your purchases take the place of the advice for %s.", label)


def _decide(
    record: Record,
    market: Market,
    days: range,
    first_sent: int,
    demand: Demand,
    own: Sequence[Order] | None,
    progress: Progress,
) -> list[Entry]:
    _record_new_clients(record, market, days, demand)
    policy, holdings = recall(record, days.start, progress)
    entries = []
    for day, rows in demand.by_day(days.start, days.stop):
        if day == days[-1] and len(days) > 1:
            remember(record, day, policy, holdings)
        kind = MISSED if day < first_sent else ADVISED if own is None else OWN
        if kind == MISSED:
            policy.miss(day, holdings)
            entry = post(market, holdings, day, rows, [])
        elif own is None:
            entry = step(policy, record.setup["policy"], holdings, day, rows)
        else:
            policy.decide(day, rows, holdings)
            entry = post(market, holdings, day, rows, [order for order in own if order.day == day])
            if not entry.is_served:
                unserved = describe_unserved(market, [entry])
                raise InputError(
                    f"These purchases leave demand unserved:\n{unserved}\nAdd the leases that served it."
                )
        purchases = purchases_document(market, entry.orders)
        decision = {"kind": kind, "fell_back": kind == ADVISED and policy.fell_back, "purchases": purchases}
        record.store.put("demand", record.origin + day, demand_document(market, rows))
        record.store.put("decisions", record.origin + day, decision)
        entries.append(entry)
        progress(str(market.calendar.label(day)), (day + 1 - days.start) / len(days))
    remember(record, days.stop, policy, holdings)
    return entries


def _record_new_clients(record: Record, market: Market, days: range, demand: Demand) -> None:
    """Each is filed under its first day, so that it goes when that is taken back, but never out of order."""
    known = len(record.terms(days.start).market.clients)
    if len(market.clients) == known:
        return
    first_day = np.full(len(market.clients), days[-1])
    np.minimum.at(first_day, demand.client, np.maximum(demand.day, days.start))
    filed = np.minimum.accumulate(first_day[known:][::-1])[::-1] + record.origin
    rows = zip(filed.tolist(), places_document(market.clients)[known:], strict=True)
    for ordinal, group in groupby(rows, key=lambda row: row[0]):
        earlier = record.store.get("clients", ordinal) or []
        record.store.put("clients", ordinal, earlier + [client for _, client in group])
    record.know_clients(days.start, market)

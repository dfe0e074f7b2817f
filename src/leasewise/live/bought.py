"""What the user says was really bought."""

from typing import Any

from leasewise.live.documents import Document, purchase_document
from leasewise.live.record import Record
from leasewise.model.errors import InputError, InvalidPlanError
from leasewise.tables.purchases import purchases_source, read_purchases
from leasewise.tables.reader import Reader

Bought = dict[int, list[Document]]  # By day, and by name, since an update numbers the offers anew.


def read_bought(
    record: Record,
    purchases: Any,
    reader: Reader,
    days: range,
    prices_paid: bool,
    usual_day: int | None = None,
) -> Bought | None:
    if purchases is None:
        if prices_paid:
            raise InputError("--prices-paid reads the price column of your purchases. Add --purchases FILE.")
        return None
    try:
        orders = read_purchases(
            purchases_source(purchases),
            reader,
            lambda day: record.terms(day).market,
            days,
            usual_day=usual_day,
            prices_paid=prices_paid,
        )
    except InvalidPlanError as error:
        raise InputError(str(error)) from None
    bought: Bought = {}
    for order in orders:
        bought.setdefault(order.day, []).append(purchase_document(record.terms(order.day).market, order))
    return bought


def merged(recorded: list[Document], stated: list[Document]) -> list[Document]:
    """One day's `recorded` purchases with any prices now stated, and then the stated ones that are new.

    A lease that is both recorded and stated is one lease, so that saying a thing twice changes nothing.
    """
    purchases, unmatched, new = list(recorded), list(range(len(recorded))), []
    for purchase in stated:
        same = [n for n in unmatched if _lease(recorded[n]) == _lease(purchase)]
        if not same:
            new.append(purchase)
            continue
        match = next((n for n in same if recorded[n].get("paid") == purchase.get("paid")), same[0])
        unmatched.remove(match)
        if "paid" in purchase:
            purchases[match] = recorded[match] | {"paid": purchase["paid"]}
    return purchases + new


def _lease(purchase: Document) -> tuple[str, str, str]:
    return purchase["facility"], purchase["service"], purchase["lease"]

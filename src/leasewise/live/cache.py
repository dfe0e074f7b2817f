"""The policy as it stands on a morning: from its saved state if that is current, and else from the record."""

import io

import numpy as np

import leasewise
from leasewise import policies
from leasewise.live.documents import read_demand, read_orders
from leasewise.live.record import MISSED, Record
from leasewise.model.holdings import Holdings
from leasewise.model.ledger import post
from leasewise.model.progress import Progress
from leasewise.policies.base import Decider, prefixed, unprefixed
from leasewise.replay import teach


def _revision() -> str:
    return f"{leasewise.__version__}/{policies.REVISION}"


def remember(record: Record, day: int, policy: Decider, holdings: Holdings) -> None:
    """Save the state for the morning of `day`. The one before stays too, so that an undo is quick."""
    arrays = {**prefixed("policy", policy.save()), **holdings.save(), "revision": np.array(_revision())}
    packed = io.BytesIO()
    np.savez(packed, allow_pickle=False, **arrays)
    record.store.delete("cache", stop=record.origin + day - 1)
    record.store.put_bytes("cache", record.origin + day, packed.getvalue())


def recall(record: Record, day: int, progress: Progress) -> tuple[Decider, Holdings]:
    market, first_day = record.terms(day).market, record.period_start(day)
    policy = policies.make_policy(record.setup["policy"], market)
    if day > first_day and (saved := record.store.get_bytes("cache", record.origin + day)):
        arrays = dict(np.load(io.BytesIO(saved), allow_pickle=False))
        if str(arrays["revision"]) == _revision():
            policy.restore(unprefixed("policy", arrays))
            return policy, Holdings.restored(arrays)

    # Under new terms a policy starts afresh, with all earlier demand as its history.
    demand = read_demand(market, record.store.between("demand", stop=record.origin + day))
    decisions = record.store.between("decisions", stop=record.origin + day)
    missed = {
        ordinal - record.origin for ordinal, decision in decisions.items() if decision["kind"] == MISSED
    }
    teach(policy, demand, first_day, missed)
    holdings = record.holdings_on(first_day)
    for past, rows in demand.by_day(first_day, day):
        if past in missed:
            policy.miss(past, holdings)
        else:
            policy.decide(past, rows, holdings)  # Only for what it learns: the record says what was bought.
        post(
            market,
            holdings,
            past,
            rows,
            read_orders(market, past, decisions[record.origin + past]["purchases"]),
        )
        progress("rebuilding the policy's state", (past + 1 - first_day) / (day - first_day))
    return policy, holdings

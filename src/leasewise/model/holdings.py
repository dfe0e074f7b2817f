"""What is leased, and where each fee clock stands."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Ints
from leasewise.model.offers import NEVER, Terms


class Holdings(NamedTuple):
    """An entry per offer. Only the ledger changes these."""

    leased_until: Ints  # The last day covered.
    fee_due: Ints  # The day of the next fee if nothing more is bought; NEVER without a fee.
    fees_paid: Ints  # How many since `start`, which sets the size of a rising fee.

    @staticmethod
    def at_start(terms: Terms, held: Mapping[int, int]) -> "Holdings":
        leased_until = np.full(len(terms.after_days), -1, dtype=np.int64)
        leased_until[list(held)] = list(held.values())
        return Holdings.idle_after(terms, leased_until, 0)

    @staticmethod
    def idle_after(terms: Terms, leased_until: Ints, first_day: int) -> "Holdings":
        """Offers on `first_day` that have paid no fee, and are idle from the day after `leased_until`."""
        spell = np.maximum(terms.after_days, 1)
        first_idle = leased_until + 1
        if terms.aligned_fees:
            first_idle += -first_idle % spell
        due = first_idle + spell - 1
        # Fees before `first_day` are not ours to pay, but each started the count again.
        due = np.where(due < first_day, first_day + (due - first_day) % spell, due)
        return Holdings(leased_until, np.where(terms.after_days > 0, due, NEVER), np.zeros_like(due))

    def copy(self) -> "Holdings":
        return Holdings(self.leased_until.copy(), self.fee_due.copy(), self.fees_paid.copy())

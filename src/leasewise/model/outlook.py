"""The user's own expected demand."""

from typing import NamedTuple

from leasewise.model.arrays import Ints
from leasewise.model.demand import Demand


class Outlook(NamedTuple):
    """Expected demand by issue: `issues[i]` became known on day `issued[i]`, which ascends.

    Rows with no `issued` date form one issue on day `-NEVER`. `spans[i]` holds the first and last day that
    the issue has rows for, counting rows with a count of 0: on those days it replaces earlier issues.
    """

    issued: Ints
    spans: Ints
    issues: tuple[Demand, ...]

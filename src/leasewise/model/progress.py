"""How long work reports on itself."""

from collections.abc import Callable

# Called with a line of text and the share done, from 0 to 1.
Progress = Callable[[str, float], None]


def silent(text: str, done: float) -> None:
    """The progress callback for callers that want none."""

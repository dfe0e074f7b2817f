"""Every generator by name, with its options checked."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leasewise.model.errors import InputError
from leasewise.policies import DEFAULT_POLICY, check_risk
from leasewise.policies.given import name_of
from leasewise.research import worst_cases
from leasewise.research.blueprint import Blueprint
from leasewise.research.orlib import orlib
from leasewise.research.realistic import PATTERNS, realistic
from leasewise.tables.faults import did_you_mean
from leasewise.tables.limits import MAX_DAYS, MAX_MATRIX_CELLS, MAX_ROWS

# The usual size, the least and the most.
_SIZES = {
    **dict.fromkeys(PATTERNS, (30, 1, 5000)),
    "star": (16, 1, 5000),
    "fee-trap": (14, 2, 3000),
    "tree": (6, 1, 12),
    "permit": (3, 1, 5),
}
_OPTIONS = {
    **dict.fromkeys(_SIZES, ("size",)),
    **dict.fromkeys(PATTERNS, ("size", "days", "clients", "intensity")),
    "permit": ("size", "against", "risk"),
    "orlib": ("file",),
}
SEEDED_KINDS = (*PATTERNS, "tree")


def check_options(kind: str, seed: Any, options: Mapping[str, Any]) -> None:
    if kind not in _OPTIONS:
        raise InputError(
            f"There is no kind {kind!r}. {did_you_mean(kind, _OPTIONS)}Choose from: {', '.join(_OPTIONS)}."
        )
    for name in sorted(options.keys() - set(_OPTIONS[kind])):
        option = "a policy to play against" if name == "against" else repr(name)
        raise InputError(
            f"The kind {kind!r} does not take {option}. {did_you_mean(name, _OPTIONS[kind])}Leave it out."
        )
    if kind == "orlib":
        if "file" not in options:
            raise InputError("The kind 'orlib' needs a file: leasewise generate orlib FILE --out DIR")
        return
    usual, least, most = _SIZES[kind]
    size = options.get("size", usual)
    check_whole("seed", seed, 0, 2**63 - 1)
    check_whole("size", size, least, most)
    days, clients = options.get("days", 365), options.get("clients", 2 * size)
    check_whole("days", days, 1, MAX_DAYS)
    if kind in PATTERNS:
        check_whole("clients", clients, 1, min(MAX_ROWS // days, MAX_MATRIX_CELLS // size))
    intensity = options.get("intensity", 1)
    if type(intensity) not in (int, float) or not 0 < intensity <= 1e6:
        raise InputError(f"intensity is {intensity!r}. Give a number above 0, up to a million.")
    against = options.get("against", DEFAULT_POLICY)
    name_of(against)
    check_risk(options.get("risk"), [against])


def check_whole(name: str, value: Any, least: int, most: int) -> None:
    if type(value) is not int or not least <= value <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")


def generate(kind: str, seed: int, options: Mapping[str, Any]) -> Blueprint:
    check_options(kind, seed, options)
    if kind == "orlib":
        return orlib(Path(options["file"]))
    others = dict(options)
    size = others.pop("size", _SIZES[kind][0])
    if kind in PATTERNS:
        return realistic(kind, size, seed, **others)
    if kind == "tree":
        return worst_cases.tree(size, seed)
    if kind == "permit":
        return worst_cases.permit(size, others.get("against", DEFAULT_POLICY), others.get("risk"), seed)
    return worst_cases.star(size) if kind == "star" else worst_cases.fee_trap(size)

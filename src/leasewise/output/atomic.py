"""Writes a set of files so that none is ever seen half written."""

import os
import uuid
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from leasewise.model.errors import InputError

Writer = Callable[[Path], object]


def write_files(folder: Path, writers: Mapping[str, Writer], protected: Iterable[str] = ()) -> None:
    """Nothing is replaced until every file is on disk. A `protected` path is never replaced."""
    check_folder(folder, writers, protected)
    drafts: dict[Path, Path] = {}
    try:
        for name, write in writers.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
            write(draft)
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(
            f"Cannot write to {folder}: {reason}. Choose another folder, or make room."
        ) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def check_folder(folder: Path, names: Iterable[str], protected: Iterable[str]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but results go into a folder. Choose another --out.")
    inputs = [Path(path) for path in protected if Path(path).exists()]
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a result file must go. Choose another --out.")
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(
                f"{target} is one of the inputs, and would be overwritten. Choose another --out."
            )


def text_writer(make: Callable[[], str]) -> Writer:
    return lambda path: path.write_text(make(), encoding="utf-8", newline="\n")

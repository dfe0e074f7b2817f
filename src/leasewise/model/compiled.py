"""Compiles kernels with Numba, behind a cache that cannot go stale."""

import contextlib
import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from leasewise.model.storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels release the GIL so that plain threads can share them: Numba's own pool does not survive a fork.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the machine code for later runs."""
    compiled = numba.njit(**_OPTIONS)(function)
    folder = cache_folder()
    if folder is not None and not numba.config.DISABLE_JIT:
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder / "kernels" / _fingerprint(function.__module__))
        with contextlib.suppress(RuntimeError):  # Numba found no folder that it can write to.
            compiled.enable_caching()
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Without Python wrappers it compiles faster, and without reference counts a call costs next to nothing.
    """
    options = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


@cache
def _fingerprint(module_name: str) -> str:
    """Numba watches only a kernel's own file, so the cache is also keyed on the code that it inlines."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    inlined = {
        value.__module__
        for value in vars(module).values()
        if hasattr(value, "py_func") or (isinstance(value, type) and issubclass(value, tuple))
    }
    for name in sorted(inlined - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("leasewise."):
            self.said = True
            later = "later runs skip this" if cache_folder() else "set LEASEWISE_CACHE to a writable folder"
            logging.getLogger("leasewise").info("First run: compiling for this machine (%s).", later)

    def on_end(self, ended: Any) -> None:
        """Numba requires this method; there is nothing to say."""


event.register("numba:compile", _CompileNotice())

"""Numba's decorators as the model uses them, and a cache that notices every edit."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts. NumPy's error model drops the check on each division.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compiled when compiled code calls it. Called from Python it stays Python, which helps in tests and debugging."""
    return register_jitable(**_OPTIONS)(function)


def formula(function: Function) -> Function:
    """A small kernel, always inlined."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compiled at its first call from Python, and kept on disk if there is a writable place."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    folder = _cache_folder()
    if folder is not None and not numba.config.DISABLE_JIT:
        # Numba reads the folder from a global, once, in enable_caching.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    event.register("numba:compile", _Announcer(dispatcher, kept=folder is not None))
    return dispatcher


class _Announcer(event.Listener):
    def __init__(self, dispatcher: Any, kept: bool) -> None:
        self.dispatcher, self.kept = dispatcher, kept

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.dispatcher:
            later = "Later runs start at once." if self.kept else "Set NUMBA_CACHE_DIR to a writable folder to keep it."
            print(f"Compiling the model, which takes about half a minute. {later}", file=sys.stderr, flush=True)

    def on_end(self, happening: Any) -> None:
        pass


@cache
def _cache_folder() -> Path | None:
    """Numba misses edits to a callee in another file, so the folder is named for all of the model's source."""
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes())
    root = Path(numba.config.CACHE_DIR or platformdirs.user_cache_path("instream-gen") / "compiled")
    folder = root / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None

"""Recognising a user's estimator in a later process, and noticing that it has been edited."""

import inspect
import io
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from instream_gen.errors import InputError
from instream_gen.studies.execution import digest
from instream_gen.studies.recovery.kinds import Estimator


def identify_own(name: str, estimator: Estimator) -> str:
    """A fingerprint of a user's estimator. From now on it is sent whole to workers, which may not have its files."""
    home = _home_of(getattr(estimator, "func", estimator))
    own = _users_modules(home)
    sources = {}
    for module in {*own, home} if home else ():
        if module.__name__ == "__main__":  # a script may change around its estimator
            continue
        if module in own:
            cloudpickle.register_pickle_by_value(module)
        with suppress(OSError, TypeError):
            sources[module.__name__] = inspect.getsource(module)
    state = io.BytesIO()
    try:
        _Fingerprinter(state, own).dump(estimator)
    except Exception as error:  # pickling fails in many ways
        raise InputError(
            f'The estimator "{name}" cannot be sent to workers or recognised later: {error}. '
            "Use workers=1 and no folder, or open files and connections inside the function."
        ) from None
    return digest(sources, state.getvalue())


class _Fingerprinter(cloudpickle.Pickler):
    """Leaves out what differs between processes: paths, the order of sets, and cloudpickle's tags for classes."""

    def __init__(self, file: io.BytesIO, own: set[ModuleType]) -> None:
        super().__init__(file)
        self._known_by_source = {module for module in own if module.__name__ != "__main__"}
        self._paths = {module.__file__ for module in own}

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:
            return b"" if value in self._paths else ascii(value).encode()
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return [value.co_code.hex(), list(value.co_consts), list(value.co_names)]
        if isinstance(value, ModuleType) and value in self._known_by_source:
            return value.__name__.encode()
        if isinstance(value, type) and _home_of(value) in self._known_by_source:
            return value.__qualname__.encode()
        return None


def _home_of(value: Any) -> ModuleType | None:
    return value if isinstance(value, ModuleType) else sys.modules.get(str(getattr(value, "__module__", "")))


def _users_modules(start: ModuleType | None) -> set[ModuleType]:
    """`start` and the modules that it imports at its top, as far as they are not installed."""
    installed = [
        *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
        Path(__file__).parents[2],
    ]
    found: set[ModuleType] = set()
    waiting = {start}
    while waiting:
        module = waiting.pop()
        file = getattr(module, "__file__", None)
        if module and file and module not in found and not any(map(Path(file).is_relative_to, installed)):
            found.add(module)
            waiting.update(map(_home_of, list(vars(module).values())))
    return found

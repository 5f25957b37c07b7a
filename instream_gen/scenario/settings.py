"""Finding a setting by any of its names, and checking one value for it."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from instream_gen.errors import InputError, nearest
from instream_gen.scenario.declare import Declaration, declarations
from instream_gen.scenario.schema import Scenario

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number, with a decimal point if any",
    str: "text in quotes",
    Path: "a file name in quotes",
    date: "a date such as 2024-03-31",
}


@dataclass(frozen=True)
class Setting:
    """One key of a scenario, or with `item`, one of the values in its list."""

    key: str
    declaration: Declaration
    kind: Any
    item: int | None = None

    def check(self, value: Any, label: str) -> Any:
        """`value` as this setting's type. `label` tells the user where it came from."""
        if hasattr(value, "tolist"):
            value = value.tolist()
        if get_origin(self.kind) is not tuple:
            return self._check_one(value, self.kind, label)
        kinds = get_args(self.kind)
        if self.item is not None:
            return self._check_one(value, kinds[0], label)
        values = value if isinstance(value, list | tuple) else [value]
        if Ellipsis not in kinds and len(values) != len(kinds):
            example = list(self.declaration.default)
            raise InputError(f"{label} takes {len(kinds)} values, not {len(values)}. Write a list such as {example}.")
        return tuple(self._check_one(one, kinds[0], label) for one in values)

    def _check_one(self, value: Any, kind: Any, label: str) -> Any:
        try:
            # Pydantic would read true as 1, and a number as seconds since 1970.
            if (isinstance(value, bool) and kind is not bool) or (kind is date and str(value).isdigit()):
                raise TypeError
            checked = _adapter(kind).validate_python(value)
        except (ValidationError, TypeError):
            wanted = " or ".join(f'"{one}"' for one in get_args(kind)) if get_origin(kind) is Literal else _KINDS[kind]
            raise InputError(f"{label} cannot be {value!r}. Give {wanted}.") from None
        if kind in (int, float) and not (abs(checked) < 1e300 and self.declaration.allows(checked)):
            bounds = f"{self.declaration.bounds} {self.declaration.unit}".strip()
            raise InputError(f"{label} is {value}, which is out of bounds. Give a value that is {bounds}.")
        return checked


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _without_none(kind: Any) -> Any:
    return next(one for one in get_args(kind) if one is not NoneType) if isinstance(kind, UnionType) else kind


SETTINGS = {key: Setting(key, declaration, _without_none(kind)) for key, declaration, kind in declarations(Scenario)}


@cache
def _by_name() -> dict[str, Setting]:
    names = dict(SETTINGS)
    for key, setting in SETTINGS.items():
        if key.startswith(("parameters.", "run.")):
            names[key.partition(".")[2]] = setting
        for alias in setting.declaration.aliases:
            names[alias] = names[alias.removesuffix("?")] = setting
        for item, alias in enumerate(setting.declaration.item_aliases):
            names[alias] = Setting(key, setting.declaration, setting.kind, item)
    return names


def find_setting(name: str, place: str) -> Setting:
    """The setting called `name`. The paper's names are known in any section, as the paper has no sections."""
    names = _by_name()
    section, _, last = name.rpartition(".")
    if name in names:
        return names[name]
    is_section = any(key.startswith(f"{section}.") for key in SETTINGS)
    if is_section and last in names and not names[last].key.endswith(f".{last}") and last not in SETTINGS:
        return names[last]
    if last in ("extends", "presets"):
        raise InputError(f'{place}: "{last}" cannot go here. Put it at the top of a scenario file.')
    return _refuse_unknown(name, place)


def _refuse_unknown(name: str, place: str) -> Setting:
    last = name.rpartition(".")[2]
    same_ending = [key for key in SETTINGS if key.rpartition(".")[2] == last]
    guess = nearest(name.removeprefix("parameters."), same_ending or _by_name())
    raise InputError(
        f'{place}: unknown key "{name}". Did you mean "{guess}"? `instream-gen parameters` lists every key.'
    )

"""Finding a setting by any of its names, and checking one value for it."""

import re
from dataclasses import dataclass, replace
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
        value = _plain(value)
        if self.declaration.default is None and (value is None or str(value).lower() == "none"):
            return None
        if get_origin(self.kind) is not tuple:
            return self._check_one(value, self.kind, label)
        kinds = get_args(self.kind)
        if self.item is not None:
            return self._check_one(value, kinds[0], label)
        values = as_list(value)
        if Ellipsis not in kinds and len(values) != len(kinds):
            example = list(self.declaration.default)
            raise InputError(f"{label} takes {len(kinds)} values, not {len(values)}. Write a list such as {example}.")
        return tuple(self._check_one(one, kinds[0], label) for one in values)

    def _check_one(self, value: Any, kind: Any, label: str) -> Any:
        value = _plain(value)
        if kind is Path and re.search(r"[\x00-\x1f]", str(value)):
            raise InputError(f"{label} has a backslash code in {str(value)!r}. Write / between folders.")
        try:
            # Pydantic would read true as 1, a number as seconds since 1970, and "" as the current folder.
            if (
                (isinstance(value, bool) and kind is not bool)
                or (kind is date and not re.match(r"\d{4}-", str(value)))
                or (kind is Path and value == "")
            ):
                raise TypeError
            checked = _adapter(kind).validate_python(value)
        except (ValidationError, TypeError):
            wanted = " or ".join(f'"{one}"' for one in get_args(kind)) if get_origin(kind) is Literal else _KINDS[kind]
            shown = repr(value) if isinstance(value, str) else str(value)
            hint = " Files have keys of their own: series.file, reach.cells." if self.key.endswith(".source") else ""
            raise InputError(f"{label} cannot be {shown}. Give {wanted}.{hint}") from None
        if kind in (int, float) and not (abs(checked) < 1e300 and self.declaration.allows(checked)):
            bounds = self.declaration.bounds if abs(checked) < 1e300 else "finite"
            unit = f" ({self.declaration.unit})" if self.declaration.unit else ""
            raise InputError(f"{label} is {value}, which is out of bounds. Give a value that is {bounds}{unit}.")
        return checked


def as_list(value: Any) -> list[Any]:
    """A list, a single value, or text such as "1,2" or "[1, 2]" from a command line."""
    if isinstance(value, str):
        inner = value.strip("[]() ")
        return [one.strip(" \"'") for one in inner.split(",")] if inner else []
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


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
            if setting.kind is bool:
                names[alias.removesuffix("?") + "?"] = setting
        for item, alias in enumerate(setting.declaration.item_aliases):
            names[alias] = replace(setting, item=item)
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
        raise InputError(f'{place}: "{last}" cannot go here. Put it in a scenario file, above the first section.')
    return _refuse_unknown(name, place)


def _refuse_unknown(name: str, place: str) -> Setting:
    section, _, last = name.rpartition(".")
    same_ending = [key for key in SETTINGS if key.rpartition(".")[2] == last]
    if inside := [key for key in SETTINGS if key.startswith(f"{name}.")]:
        example = next((key for key in inside if key.endswith((".file", ".cells"))), inside[0])
        raise InputError(f'{place}: "{name}" is a section, not a key. Set one of its keys, such as "{example}".')
    if same_ending:
        guess = nearest(name, same_ending)
        where = f"under [{guess.partition('.')[0]}]" if "." in guess else "above the first section"
        raise InputError(f'{place}: unknown key "{name}". Did you mean "{guess}"? In a file, "{last}" goes {where}.')
    # Parameters have so many keys that their section's name would only blur the comparison.
    siblings = [key for key in SETTINGS if key.startswith(f"{section}.") and section != "parameters"]
    guess = nearest(name.removeprefix("parameters."), siblings or [*_by_name(), "extends", "presets"])
    raise InputError(
        f'{place}: unknown key "{name}". Did you mean "{guess}"? `instream-gen parameters` lists every key.'
    )

"""Scenario files and overrides, resolved to a complete scenario."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from instream_gen.errors import InputError, nearest
from instream_gen.scenario.parameters import PRESETS
from instream_gen.scenario.schema import REACH_FILES, Scenario
from instream_gen.scenario.settings import SETTINGS, Setting, as_list, find_setting
from instream_gen.tables import read_text

_BUNDLED = Path(__file__).parent.parent / "bundled" / "scenarios"

ScenarioSource = Scenario | str | Path


def bundled_scenarios() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load_scenario(source: ScenarioSource = "demo", settings: Mapping[str, Any] | None = None) -> Scenario:
    """Resolve a TOML file, a bundled name or a `Scenario`, then apply `settings` under any of their names."""
    draft = _Draft()
    if isinstance(source, Scenario):
        # Checked afresh, because a Scenario can be built or copied without validation.
        draft.apply(source.model_dump(exclude_none=True, warnings=False), _Origin("the scenario"))
    elif isinstance(source, str | os.PathLike):
        draft.read(_locate(os.fspath(source), Path(), "the scenario"), ())
    else:
        raise InputError(
            f"A scenario cannot be a {type(source).__name__}. Give a file, a bundled name or a Scenario, "
            "and any changes to it as `settings`."
        )
    draft.apply(settings or {}, _Origin("settings"))
    return draft.finish()


def _locate(name: str, folder: Path, place: str) -> Path:
    path = _in_folder(folder, name)
    bundled = [_BUNDLED / f"{name}.toml"] if name in bundled_scenarios() else []
    for candidate in (path, *bundled, path / "scenario.toml", Path(f"{path}.toml")):
        if os.path.isfile(candidate):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            return candidate
    looked = "" if folder == Path() else f" in {folder}"
    raise InputError(
        f'{place}: "{name}" is neither a file{looked} nor a bundled scenario ({", ".join(bundled_scenarios())}). '
        "Correct the name, or start a scenario with `instream-gen init`."
    )


def _in_folder(folder: Path, name: str | Path) -> Path:
    return folder / os.path.expanduser(name)  # noqa: PTH111 (pathlib's raises on "~name" with no such user)


@dataclass(frozen=True)
class _Origin:
    name: str
    folder: Path = Path()
    text: str = ""

    def place(self, key: str) -> str:
        last = re.escape(key.rpartition(".")[2])
        lines = list(re.finditer(rf"""(?m)^[ \t]*([\w-]+\.)?["']?{last}["']?[ \t]*=""", self.text))
        if len(lines) != 1:
            return self.name
        line = self.text.count("\n", 0, lines[0].start()) + 1
        return f"{self.name}, line {line}"


@dataclass
class _Draft:
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)

    def read(self, path: Path, extending: tuple[Path, ...]) -> None:
        if path.resolve() in extending:
            loop = " -> ".join(map(str, (*extending, path.resolve())))
            raise InputError(f'{path} extends itself: {loop}. Remove one "extends" from the loop.')
        origin = _Origin(str(path), path.parent, read_text(path, fallback="ascii"))
        content = _parse(origin)
        if "extends" in content:
            base, place = content.pop("extends"), origin.place("extends")
            if not isinstance(base, str) or not base:
                raise InputError(f'{place}: "extends" cannot be {base!r}. Give one name or file, in quotes.')
            self.read(_locate(base, path.parent, place), (*extending, path.resolve()))
        self.values.update(name=path.stem, description="")
        self.apply(content, origin)

    def apply(self, content: Mapping[str, Any], origin: _Origin) -> None:
        content = dict(content)
        for preset in map(str, as_list(content.pop("presets", []))):
            if preset not in PRESETS:
                place, guess = origin.place("presets"), nearest(preset, PRESETS)
                raise InputError(f'{place}: unknown preset "{preset}". Did you mean "{guess}"?')
            self.apply(PRESETS[preset], _Origin(f"preset {preset}"))
        given: dict[tuple[str, int | None], str] = {}
        for name, value in _flatten(content):
            place = origin.place(name)
            setting = find_setting(name, place)
            for (key, item), other in given.items():
                if key == setting.key and (item == setting.item or None in (item, setting.item)):
                    raise InputError(f'{place}: "{name}" and "{other}" set the same value. Keep one of them.')
            given[setting.key, setting.item] = name
            self._set(setting, setting.check(value, f'{place}: "{name}"'), origin.folder)
            self.places[setting.key] = place
        self._settle_sources({key for key, _ in given})

    def _set(self, setting: Setting, value: Any, folder: Path) -> None:
        if setting.item is not None:
            values = list(self.values.get(setting.key, setting.declaration.default))
            values[setting.item] = value
            value = tuple(values)
        elif isinstance(value, Path):
            value = _in_folder(folder, value).absolute()
        self.values[setting.key] = value

    def _settle_sources(self, given: set[str]) -> None:
        """Files replace an inherited source, and a source replaces inherited files."""
        for section, files, source in (("reach", REACH_FILES, "files"), ("series", ("file",), "file")):
            keys = {f"{section}.{name}" for name in files}
            if f"{section}.source" in given and self.values[f"{section}.source"] != source:
                for key in keys - given:
                    self.values.pop(key, None)
            if all(self.values.get(key) for key in keys):
                self.values[f"{section}.source"] = source

    def finish(self) -> Scenario:
        nested: dict[str, Any] = {}
        for key, value in self.values.items():
            section, _, name = key.rpartition(".")
            (nested.setdefault(section, {}) if section else nested)[name] = value
        try:
            return Scenario(**nested)
        except ValidationError as error:
            # Single values were checked as they came, so this is a ConflictError.
            detail = error.errors()[0]
            conflict = detail["ctx"]["error"]
            keys = [f"{detail['loc'][0]}.{name}" for name in conflict.keys]
            places = dict.fromkeys(self.places[key] for key in keys if key in self.places)
            raise InputError(f"{' and '.join(places)}: {conflict}") from None


def _parse(origin: _Origin) -> dict[str, Any]:
    # A guessed code page would garble names without a word. In a comment it does no harm.
    if garbled := re.search(r"(?m)^[^#\n]*\ufffd", origin.text):
        line = origin.text.count("\n", 0, garbled.start()) + 1
        raise InputError(f"{origin.name}, line {line} has text that is not UTF-8. Save the file as UTF-8.")
    # Text copied from a web page has no-break spaces around its keys.
    text = re.sub(r"""(?m)^[^"'\n]+""", lambda unquoted: unquoted[0].replace("\xa0", " "), origin.text)
    # TOML wants quotes around a key with a question mark, but nobody writes the paper's switches that way.
    text = re.sub(r"(?m)^([ \t]*(?:\w+\.)?)([\w-]+\?)([ \t]*=)", r'\1"\2"\3', text)
    if not text.strip():
        raise InputError(f"{origin.name} is empty. Add settings, or start a scenario with `instream-gen init`.")
    try:
        return tomllib.loads(text + "\n")  # so that a fault on the last line has a line number
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        shown = " in `" + f"{origin.text}\n".split("\n")[int(at[1]) - 1].strip()[:100] + "`" if at else ""
        raise InputError(
            f"{origin.name} is not valid TOML: {error}{shown}. "
            "Write one `key = value` a line, each key once, with decimal "
            "points, lower-case true and false, text in straight quotes, and / in file names."
        ) from None


def _flatten(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and key not in SETTINGS:
            yield from _flatten(value, f"{key}.")
        else:
            yield key, value

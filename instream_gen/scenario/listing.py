"""The declared settings, for people to read."""

import csv
import io
import json
import textwrap
from operator import attrgetter
from pathlib import Path
from typing import Any

from instream_gen.errors import InputError
from instream_gen.scenario.declare import Section
from instream_gen.scenario.schema import Scenario
from instream_gen.scenario.settings import SETTINGS, Catalogue


def show_value(value: Any) -> str:
    """As it would be written in a scenario file."""
    if value is ...:
        return "required"
    if isinstance(value, Section):
        return show_value(value.model_dump(exclude_none=True))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {show_value(one)}" for key, one in value.items()) + "}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(show_value, value))}]"
    if isinstance(value, bool | str | Path):
        return json.dumps(value.as_posix() if isinstance(value, Path) else value, ensure_ascii=False)
    return "unset" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def changed_settings(scenario: Scenario) -> dict[str, Any]:
    values = {key: attrgetter(key)(scenario) for key in SETTINGS}
    return {key: value for key, value in values.items() if value != SETTINGS[key].declaration.default}


def setting_rows(schema: type[Section], prefix: str = "") -> list[dict[str, str]]:
    """A row of text for each setting of `schema`. The keys of a list of tables follow it, as `list[].key`."""
    rows = []
    for key, setting in Catalogue(schema, "").settings.items():
        declared = setting.declaration
        rows.append(
            {
                "key": prefix + key,
                "paper_name": " ".join(declared.aliases + declared.item_aliases),
                "default": show_value(declared.default),
                "unit": declared.unit,
                "bounds": declared.bounds,
                "meaning": declared.doc,
                "source": declared.source,
            }
        )
        if setting.row_schema:
            rows += setting_rows(setting.row_schema, f"{prefix}{key}[].")
    return rows


def list_settings(word: str = "", schema: type[Section] = Scenario) -> list[dict[str, str]]:
    """A row of text for each setting that mentions `word`."""
    rows = [row for row in setting_rows(schema) if word.lower() in " ".join(row.values()).lower()]
    if not rows:
        raise InputError(f'No setting mentions "{word}". Try another word, or none.')
    return rows


def describe_settings(word: str = "", schema: type[Section] = Scenario) -> str:
    entries = []
    for row in list_settings(word, schema):
        facts = {"Bounds": row["bounds"], "In the paper": row["paper_name"], "Source": row["source"]}
        text = " ".join([row["meaning"], *(f"{label}: {fact}." for label, fact in facts.items() if fact)])
        heading = f"{row['key']} = {row['default']} {row['unit']}".strip()
        entries.append(f"{heading}\n{textwrap.indent(textwrap.fill(text, 96, break_on_hyphens=False), '    ')}\n")
    return "".join(entries)


def settings_as_csv(word: str = "", schema: type[Section] = Scenario) -> str:
    rows, text = list_settings(word, schema), io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()

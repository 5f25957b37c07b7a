"""Which visit each row belongs to."""

import re
import unicodedata
from collections.abc import Container, Iterator
from dataclasses import replace

from instream_gen.fit.reading.columns import no_column
from instream_gen.fit.wording import some_of
from instream_gen.tables import Table
from instream_gen.tables.dates import date_labels
from instream_gen.tables.header import name_and_unit
from instream_gen.tables.table import MISSING

Visit = tuple[str, str]
LABELS = ("site", "date")

_DAY_NUMBER = re.compile(r"[2-5][0-9]{4}")  # how a spreadsheet holds 1954 to 2064


def visit_of_rows(table: Table) -> list[Visit]:
    sites, dates = (table.text(name) if name in table else [""] * len(table.lines) for name in LABELS)
    return list(zip(sites, dates, strict=True))


def tidy(text: str) -> str:
    """Without differences that cannot be seen: kinds of space, and the two ways to encode an accent."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def with_common_labels(tables: list[Table]) -> list[Table]:
    """The tables with each site and day spelled one way, so that their rows meet."""
    for name in LABELS:
        labels = {text: tidy(text) for text in {text for table in tables if name in table for text in table.text(name)}}
        if name == "date":
            days = date_labels(labels.values())
            labels = {text: days[label] for text, label in labels.items()}
        tables = [_respelled(table, name, labels) if name in table else table for table in tables]
    return tables


def _respelled(table: Table, name: str, labels: dict[str, str]) -> Table:
    columns = list(table.columns)
    columns[table.positions[name]] = [labels[text] for text in table.text(name)]
    return replace(table, columns=columns)


def check_same_labels(catch: Table, visits: Table) -> None:
    for name in LABELS:
        if (name in catch) != (name in visits) and catch.lines:
            raise no_column(visits if name in catch else catch, name)


def check_filled(table: Table) -> None:
    """A label may be left out of every row, but not of some: those rows would make a visit of their own."""
    for name in LABELS:
        if name in table:
            # NA may be the code of a site.
            empty = [text.lower() in MISSING if name == "date" else not text for text in table.text(name)]
            if any(empty) and not all(empty):
                raise table.error(empty.index(True), name, f"the {name} is missing. Fill it in on every row.")


def label_warnings(table: Table, chosen: Container[str], visits: list[Visit], *, of_fish: bool) -> Iterator[str]:
    has_other_columns = len(table.header.fields) > len(table.positions)
    for name, every in zip(LABELS, zip(*visits, strict=True), strict=True):
        labels, option = list(dict.fromkeys(every)), f"--column {name}=HEADER"
        if name in table and name not in chosen and name_and_unit(table.heading(name))[0] != name:
            yield f'The column "{table.heading(name)}" is taken as the {name}. To choose another, use {option}.'
        if of_fish and labels == [""] and name not in chosen and (name in table or has_other_columns):
            yield f"No {name} is given, so all the fish are taken to share one. If they do not, use {option}."
        yield from spelling_warnings(table, name, labels)
        if name == "date" and all(map(_DAY_NUMBER.fullmatch, labels)):
            yield f"Dates such as {labels[0]} are kept as labels. If they count days, save them as dates instead."


def spelling_warnings(table: Table, name: str, labels: list[str]) -> Iterator[str]:
    """Of distinct labels, each a `name`, that may be one label or may be garbled."""
    if alike := _alike(labels):
        yield (
            f"These {name}s look alike but are kept apart: {some_of(alike, separator='; ')}. "
            "If they are the same, spell them one way."
        )
    if table.guessed_encoding and (accented := [label for label in labels if not label.isascii()]):
        yield (
            f"{table.sheet.path} is not in UTF-8, and is read as Western European text. "
            f'If the {name} "{accented[0]}" is garbled, save the file as UTF-8.'
        )


def _alike(labels: list[str]) -> list[str]:
    spellings: dict[tuple[str, ...], list[str]] = {}
    for label in labels:
        parts = re.findall(r"\d+|[^\W\d_]", unicodedata.normalize("NFKC", label).casefold())
        spellings.setdefault(tuple(part.lstrip("0") for part in parts), []).append(f'"{label}"')
    return [" and ".join(group) for group in spellings.values() if len(group) > 1]

"""Which visit each row belongs to."""

from collections.abc import Iterable
from dataclasses import replace

from instream_gen.fit.reading.columns import no_column
from instream_gen.fit.wording import some_of
from instream_gen.tables import Table
from instream_gen.tables.dates import date_labels
from instream_gen.tables.header import name_and_unit
from instream_gen.tables.table import MISSING

Visit = tuple[str, str]
LABELS = ("site", "date")


def visit_of_rows(table: Table) -> list[Visit]:
    sites, dates = (table.text(name) if name in table else [""] * len(table.lines) for name in LABELS)
    return list(zip(sites, dates, strict=True))


def with_common_dates(tables: list[Table]) -> list[Table]:
    """The tables with each day spelled one way, so that their rows meet."""
    labels = date_labels(text for table in tables if "date" in table for text in table.text("date"))
    respelled = []
    for table in tables:
        columns = list(table.columns)
        if "date" in table:
            columns[table.positions["date"]] = [labels[text] for text in table.text("date")]
        respelled.append(replace(table, columns=columns))
    return respelled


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


def label_warnings(table: Table, chosen: Iterable[str], visits: list[Visit]) -> list[str]:
    warnings = [
        f'The column "{table.heading(name)}" is taken as the {name}. To choose another, use --column {name}=HEADER.'
        for name in LABELS
        if name in table and name not in chosen and name_and_unit(table.heading(name))[0] != name
    ]
    for name, labels in zip(LABELS, zip(*visits, strict=True), strict=True):
        spellings: dict[str, list[str]] = {}
        for label in dict.fromkeys(labels):
            spellings.setdefault("".join(label.casefold().split()).lstrip("0"), []).append(f'"{label}"')
        if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
            warnings.append(
                f"These {name}s look alike but are kept apart: {some_of(alike, separator='; ')}. "
                "If they are the same, spell them one way."
            )
    return warnings

"""A sheet with a header, read by column name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instream_gen.errors import InputError
from instream_gen.tables.dates import DateError, parse_dates
from instream_gen.tables.sheet import Row, Sheet, read_sheet

_MAX_TITLE_ROWS = 50


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. `units` lists spellings of the one unit that a header may state."""

    name: str
    also: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    rows: list[Row]
    positions: dict[str, int]

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def error(self, index: int, name: str, problem: str) -> InputError:
        return self.sheet.error(self.rows[index].line, name, problem)

    def text(self, name: str) -> list[str]:
        position = self.positions[name]
        return [row.fields[position] if position < len(row.fields) else "" for row in self.rows]

    def numbers(
        self, name: str, low: float = -np.inf, high: float = np.inf, *, whole: bool = False, remedy: str = "Correct it."
    ) -> NDArray[np.float64]:
        texts = self.text(name)
        values = np.array([self.sheet.number(t, row.line, name) for t, row in zip(texts, self.rows, strict=True)])
        for wrong, problem in (
            (values < low, "negative" if low == 0 else f"below {low:g}"),
            (values > high, f"above {high:g}"),
            (whole & (values != np.round(values)), "not a whole number"),
        ):
            if wrong.any():
                index = int(wrong.argmax())
                raise self.error(index, name, f"{texts[index]} is {problem}. {remedy}")
        return values

    def dates(self, name: str) -> NDArray[np.datetime64]:
        try:
            return parse_dates(self.text(name))
        except DateError as error:
            raise self.error(error.index, name, f"{error} Write dates as 2024-03-31.") from None


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """Find the header below any titles, and the wanted columns in any order and case."""
    sheet = read_sheet(path)
    start = max(range(min(len(sheet.rows), _MAX_TITLE_ROWS)), key=lambda i: len(_matches(sheet.rows[i], columns)))
    header = sheet.rows[start]
    matches = _matches(header, columns)
    for column in columns:
        _check_column(sheet, header, column, matches.get(column.name, []))
    rows = [row for row in sheet.rows[start + 1 :] if not row.fields[0].startswith((";;", "#"))]
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add the data below line {header.line}.")
    for row in rows:
        if len(row.fields) > len(header.fields):
            raise InputError(
                f"{path}, line {row.line} has {len(row.fields)} values, but the header has {len(header.fields)}. "
                "Look for a stray separator or a decimal comma."
            )
    return Table(sheet, rows, {name: positions[0] for name, positions in matches.items()})


def _check_column(sheet: Sheet, header: Row, column: Column, positions: list[int]) -> None:
    if not positions and column.required:
        found = ", ".join(header.fields)[:200]
        raise InputError(
            f'{sheet.path}, line {header.line}: no column is called "{column.name}" (found: {found}). '
            "Add it, or rename the column that holds it."
        )
    if len(positions) > 1:
        raise sheet.error(header.line, column.name, "two columns go by this name. Rename or remove one.")
    unit = _name_and_unit(header.fields[positions[0]])[1] if positions else ""
    if unit and column.units and unit not in map(_squeeze, column.units):
        raise sheet.error(
            header.line, header.fields[positions[0]], f"the unit must be {column.units[0]}. Convert the values."
        )


def _matches(row: Row, columns: Sequence[Column]) -> dict[str, list[int]]:
    known = {_squeeze(spelling): column.name for column in columns for spelling in (column.name, *column.also)}
    matches: dict[str, list[int]] = {}
    for position, field in enumerate(row.fields):
        if name := known.get(_name_and_unit(field)[0]):
            matches.setdefault(name, []).append(position)
    return matches


def _name_and_unit(header: str) -> tuple[str, str]:
    name, *unit = re.split(r"[(\[]", header, maxsplit=1)
    return _squeeze(name), _squeeze("".join(unit))


def _squeeze(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("³", "3").replace("²", "2"))

"""A sheet with a header, read by column name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instream_gen.errors import InputError
from instream_gen.tables.dates import DateError, parse_dates
from instream_gen.tables.sheet import NUMBER, Row, Sheet, parse_sheet
from instream_gen.tables.text import read_text

_MAX_TITLE_ROWS = 200
_HEAD_LINES = 500


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. `units` lists spellings of the one unit that a header may state."""

    name: str
    also: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class Table:
    """The fields under the header, by column, and the line that each row is on."""

    sheet: Sheet
    lines: list[int]
    columns: list[list[str]]
    positions: dict[str, int]

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def error(self, index: int, name: str, problem: str) -> InputError:
        return self.sheet.error(self.lines[index], name, problem)

    def text(self, name: str) -> list[str]:
        return self.columns[self.positions[name]]

    def numbers(
        self, name: str, low: float = -np.inf, high: float = np.inf, *, whole: bool = False, remedy: str = "Correct it."
    ) -> NDArray[np.float64]:
        texts = self.text(name)
        values = self.sheet.plain_numbers(texts)
        if values is None:
            values = np.array([self.sheet.number(t, line, name) for t, line in zip(texts, self.lines, strict=True)])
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
    text = read_text(path)
    return _read_long_and_plain(path, text, columns) or _tabulate(parse_sheet(path, text), columns)


def _read_long_and_plain(path: Path, text: str, columns: Sequence[Column]) -> Table | None:
    """Read the head with care, and split the rest at one stroke if it is only full rows of bare numbers and dates."""
    *head, tail = text.split("\n", _HEAD_LINES)
    if len(head) < _HEAD_LINES:
        return None
    try:
        table = _tabulate(parse_sheet(path, "\n".join(head)), columns)
    except InputError:
        return None  # the whole file decides what the fault is
    tail = tail.rstrip("\n") + "\n"
    delimiter, width = table.sheet.delimiter, len(table.columns)
    row = re.escape(delimiter).join(["[0-9.:/-]++"] * width)
    settled = len(table.lines) >= _MAX_TITLE_ROWS and table.sheet.decimal_mark == "." and delimiter in "\t;|, "
    if not settled or not re.fullmatch(f"(?:{row}\n)++", tail):
        return None
    fields = tail.replace(delimiter, "\n").split()
    lines = [*table.lines, *range(_HEAD_LINES + 1, _HEAD_LINES + 1 + len(fields) // width)]
    return Table(table.sheet, lines, [top + fields[i::width] for i, top in enumerate(table.columns)], table.positions)


def _tabulate(sheet: Sheet, columns: Sequence[Column]) -> Table:
    start = max(range(min(len(sheet.rows), _MAX_TITLE_ROWS)), key=lambda i: _likeness(sheet.rows[i], columns))
    header = sheet.rows[start]
    matches = _matches(header, columns)
    for column in columns:
        _check_column(sheet, header, column, matches.get(column.name, []))
    positions = {name: found[0] for name, found in matches.items()}
    rows = [row for row in sheet.rows[start + 1 :] if not row.is_comment]
    if rows and _gives_units(sheet, rows[0], columns, positions):
        del rows[0]
    if not rows:
        raise InputError(f"{sheet.path} has a header but no rows. Add the data below line {header.line}.")
    _check_widths(sheet, header, rows)
    by_column = [[fields[i] if i < len(fields) else "" for _, fields in rows] for i in range(len(header.fields))]
    return Table(sheet, [row.line for row in rows], by_column, positions)


def _likeness(row: Row, columns: Sequence[Column]) -> tuple[int, bool]:
    """How like the header a row is. Without a header, the first row that is no comment is the one to show."""
    return len(_matches(row, columns)), not row.is_comment


def _check_widths(sheet: Sheet, header: Row, rows: Sequence[Row]) -> None:
    width, spaced = len(header.fields), sheet.delimiter == " "
    # Spaces cannot mark an empty field, so a short row may have shifted.
    fewest = width if spaced else 0
    for row in rows:
        if not fewest <= len(row.fields) <= width:
            remedy = (
                "Fill in every value, or separate the columns with commas or tabs."
                if spaced
                else "Look for a stray separator, a decimal comma or a column without a name."
            )
            raise InputError(
                f"{sheet.path}, line {row.line} has {len(row.fields)} values, but the header has {width}. {remedy}"
            )


def _gives_units(sheet: Sheet, row: Row, columns: Sequence[Column], positions: dict[str, int]) -> bool:
    """Whether this is a row of units. One that mixes right units with wrong ones is refused."""
    fields = dict(enumerate(row.fields))
    stated = [(column, fields.get(positions.get(column.name, -1), "")) for column in columns]
    if any(map(NUMBER.fullmatch, row.fields)) or not any(_is_unit(unit, column) for column, unit in stated):
        return False
    for column, unit in stated:
        _check_unit(sheet, row.line, column, unit)
    return True


def _check_column(sheet: Sheet, header: Row, column: Column, positions: list[int]) -> None:
    if not positions and column.required:
        found = ", ".join(header.fields)[:200]
        raise InputError(
            f'{sheet.path}, line {header.line}: no column is called "{column.name}" (found: {found}). '
            "Add it, or rename the column that holds it."
        )
    if len(positions) > 1:
        raise sheet.error(header.line, column.name, "two columns go by this name. Rename or remove one.")
    if positions:
        _check_unit(sheet, header.line, column, _name_and_unit(header.fields[positions[0]])[1])


def _check_unit(sheet: Sheet, line: int, column: Column, unit: str) -> None:
    if column.units and _squeeze(unit) and not _is_unit(unit, column):
        problem = f'the unit must be {column.units[0]}, not "{unit}". Convert the values, and correct the unit.'
        raise sheet.error(line, column.name, problem)


def _is_unit(text: str, column: Column) -> bool:
    return _squeeze(text) in map(_squeeze, column.units)


def _matches(row: Row, columns: Sequence[Column]) -> dict[str, list[int]]:
    known = {_squeeze(spelling): column.name for column in columns for spelling in (column.name, *column.also)}
    matches: dict[str, list[int]] = {}
    for position, field in enumerate(row.fields):
        if name := known.get(_name_and_unit(field)[0]):
            matches.setdefault(name, []).append(position)
    return matches


def _name_and_unit(header: str) -> tuple[str, str]:
    name, *unit = re.split(r"[(\[]", header, maxsplit=1)
    return _squeeze(name), "".join(unit).strip(" )]")


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())

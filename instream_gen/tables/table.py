"""A sheet with a header, read by column name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instream_gen.errors import InputError
from instream_gen.tables.dates import DateError, parse_dates
from instream_gen.tables.header import Column, Header, gives_units
from instream_gen.tables.sheet import Row, Sheet, parse_sheet
from instream_gen.tables.text import decode_file

_MAX_TITLE_ROWS = 200
_HEAD_LINES = 500
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "-", "–", ".", "?"})


@dataclass(frozen=True)
class Table:
    """The fields under the header, by column, and the line that each row is on.

    `commented` lists the lines that were skipped as comments although they hold several fields.
    """

    sheet: Sheet
    lines: list[int]
    columns: list[list[str]]
    positions: dict[str, int]
    header: Row
    commented: tuple[int, ...] = ()
    guessed_encoding: bool = False

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def error(self, index: int, name: str, problem: str) -> InputError:
        return self.sheet.error(self.lines[index], name, problem)

    def heading(self, name: str) -> str:
        """A column's header, as the file spells it."""
        return self.header.fields[self.positions[name]]

    def take(self, indices: Sequence[int]) -> "Table":
        columns = [[column[i] for i in indices] for column in self.columns]
        return replace(self, lines=[self.lines[i] for i in indices], columns=columns)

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

    def numbers_or_missing(
        self, name: str, low: float = -np.inf, high: float = np.inf, *, whole: bool = False, remedy: str = "Correct it."
    ) -> NDArray[np.float64]:
        """As `numbers`, with NaN for an empty field, NA or the like, and all through if there is no such column."""
        values = np.full(len(self.lines), np.nan)
        if name in self:
            texts = self.text(name)
            given = [i for i, text in enumerate(texts) if text.lower() not in MISSING]
            alone = replace(self, columns=[texts], positions={name: 0})
            values[given] = alone.take(given).numbers(name, low, high, whole=whole, remedy=remedy)
        return values

    def dates(self, name: str) -> NDArray[np.datetime64]:
        try:
            return parse_dates(self.text(name))
        except DateError as error:
            raise self.error(error.index, name, f"{error} Write dates as 2024-03-31.") from None


def read_table(path: Path, columns: Sequence[Column], *, may_be_empty: bool = False, max_rows: float = np.inf) -> Table:
    """Find the header below any titles, and the wanted columns in any order and case."""
    text, guessed = decode_file(path)
    if text.count("\n") > max_rows and len(re.findall(r"(\w).*", text)) > max_rows + 1:
        raise InputError(f"{path} is over the limit of {max_rows:,} rows. Split it, or keep only the rows you need.")
    table = _read_long_and_plain(path, text, columns) or _tabulate(parse_sheet(path, text), columns, may_be_empty)
    return replace(table, guessed_encoding=guessed)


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
    return replace(table, lines=lines, columns=[top + fields[i::width] for i, top in enumerate(table.columns)])


def _tabulate(sheet: Sheet, columns: Sequence[Column], may_be_empty: bool = False) -> Table:
    wanted = Header(columns)
    start = max(range(min(len(sheet.rows), _MAX_TITLE_ROWS)), key=lambda i: wanted.likeness(sheet.rows[i]))
    header, below = sheet.rows[start], sheet.rows[start + 1 :]
    positions = wanted.locate(sheet, header)
    rows = [row for row in below if not row.is_comment]
    commented = tuple(row.line for row in below if row.is_comment and len(row.fields) > 1)
    if rows and gives_units(sheet, rows[0], columns, positions):
        del rows[0]
    if not rows and not may_be_empty:
        raise InputError(f"{sheet.path} has a header but no rows. Add the data below line {header.line}.")
    _check_widths(sheet, header, rows)
    by_column = [[fields[i] if i < len(fields) else "" for _, fields in rows] for i in range(len(header.fields))]
    return Table(sheet, [row.line for row in rows], by_column, positions, header, commented)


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

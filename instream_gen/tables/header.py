"""Finding the wanted columns in a header, and checking their units."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from instream_gen.errors import InputError
from instream_gen.tables.sheet import NUMBER, Row, Sheet


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. `units` lists spellings of the one unit that a header may state.

    `chosen` is a header that the user named for it, and wins over `name` and `also`. The first of `otherwise` that
    is there serves if none of those is.
    """

    name: str
    also: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    required: bool = True
    chosen: str = ""
    otherwise: tuple[str, ...] = ()


class Header:
    """The columns that a reader wants."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._known = {squeeze(text): column.name for column in columns for text in (column.name, *column.also)}

    def likeness(self, row: Row) -> tuple[int, bool]:
        """How like the header a row is. Without a header, the first row that is no comment is the one to show."""
        return len(self._matches(row)), not row.is_comment

    def locate(self, sheet: Sheet, header: Row) -> dict[str, int]:
        matches = self._matches(header)
        for column in self.columns:
            _check_column(sheet, header, column, matches.get(column.name, []))
        return {name: found[0] for name, found in matches.items()}

    def _matches(self, row: Row) -> dict[str, list[int]]:
        chosen = {c.name: found for c in self.columns if c.chosen and (found := find_header(row, c.chosen))}
        taken = {position for found in chosen.values() for position in found}
        free = {i: name_and_unit(field)[0] for i, field in enumerate(row.fields) if i not in taken}
        matches: dict[str, list[int]] = {}
        for position, text in free.items():
            if name := self._known.get(text):
                matches.setdefault(name, []).append(position)
        for column in self.columns:
            for spelling in map(squeeze, column.otherwise):
                if column.name not in matches and spelling in free.values():
                    matches[column.name] = [position for position, text in free.items() if text == spelling]
        return matches | chosen


def find_header(header: Row, text: str) -> list[int]:
    """Where a header that the user typed is: as typed, or else apart from case and punctuation, or else its unit."""
    for simplify in (str.strip, squeeze, lambda field: name_and_unit(field)[0]):
        wanted = simplify(text)
        if wanted and (found := [i for i, field in enumerate(header.fields) if simplify(field) == wanted]):
            return found
    return []


def gives_units(sheet: Sheet, row: Row, columns: Sequence[Column], positions: dict[str, int]) -> bool:
    """Whether this is a row of units, or of dashes for none. One that mixes right units with wrong ones is refused."""
    if not "".join(row.fields).strip("-"):
        return True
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
        _check_unit(sheet, header.line, column, name_and_unit(header.fields[positions[0]])[1])


def _check_unit(sheet: Sheet, line: int, column: Column, unit: str) -> None:
    if column.units and squeeze(unit) and not _is_unit(unit, column):
        problem = f'the unit must be {column.units[0]}, not "{unit}". Convert the values, and correct the unit.'
        raise sheet.error(line, column.name, problem)


def _is_unit(text: str, column: Column) -> bool:
    return squeeze(text) in map(squeeze, column.units)


def name_and_unit(header: str) -> tuple[str, str]:
    name, *unit = re.split(r"[(\[]", header, maxsplit=1)
    return squeeze(name), "".join(unit).strip(" )]")


@lru_cache(maxsize=4096)
def squeeze(text: str) -> str:
    """Text without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())

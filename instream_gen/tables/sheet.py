"""Text to a grid of fields, and fields to numbers."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instream_gen.errors import InputError
from instream_gen.tables.text import read_text

NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+-]*")
_SPREADSHEET_ERROR = re.compile(r"#{3,}|#N/A|#[A-Z/0]+[!?]")
_DELIMITERS = "\t;|,"  # in order of preference: a comma may be a decimal mark


class Row(NamedTuple):
    line: int
    fields: list[str]

    @property
    def is_comment(self) -> bool:
        first = self.fields[0]
        return first.startswith((";;", "#")) and not (len(self.fields) > 1 and _SPREADSHEET_ERROR.fullmatch(first))


@dataclass(frozen=True)
class Sheet:
    """A file's rows that hold anything, with trimmed fields and no empty ones at the end."""

    path: Path
    rows: list[Row]
    delimiter: str
    row_word: str = "line"

    def error(self, line: int, column: str, problem: str) -> InputError:
        return InputError(f'{self.path}, {self.row_word} {line}, column "{column}": {problem}')

    def number(self, text: str, line: int, column: str) -> float:
        if not text:
            raise self.error(line, column, "the value is missing. Fill it in.")
        plain = text.replace("−", "-")
        if not NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain.replace(",", "."))):
            raise self.error(line, column, f'"{text}" is not a plain number. Write digits only, such as 1234.5.')
        mark = "," if "," in plain else "."
        if mark in plain and mark != self.decimal_mark:
            raise self.error(
                line,
                column,
                f'in "{text}", "{mark}" may mark decimals or thousands. '
                "Use one decimal mark in the whole file, and no thousands separator.",
            )
        return value

    def plain_numbers(self, texts: Sequence[str]) -> NDArray[np.float64] | None:
        """What `number` gives for each text, but quickly. None if any of them needs a closer look."""
        joined = "".join(texts)
        if _PLAIN_CHARACTERS.fullmatch(joined) and ("." not in joined or self.decimal_mark == "."):
            with suppress(ValueError):
                values = np.fromiter(map(float, texts), float, len(texts))
                return values if np.isfinite(values).all() else None
        return None

    @cached_property
    def decimal_mark(self) -> str:
        """The mark of the first number that can be read only one way."""
        for row in self.rows:
            for text in row.fields:
                if NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text):
                    for mark in ".,":
                        if mark in text:
                            return mark
        return "," if self.delimiter == ";" else "."


def read_sheet(path: Path) -> Sheet:
    return parse_sheet(path, read_text(path))


def parse_sheet(path: Path, text: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text, flags=re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=[(\[])", "", text.replace("\t", " "))  # a unit stays with its name
    # The added empty line ends up inside a field only if a quote is never closed.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    rows = []
    line = next_line = 1
    try:
        for raw in reader:
            line, next_line = next_line, reader.line_num + 1
            fields = list(map(str.strip, raw))
            while fields and not fields[-1]:
                fields.pop()
            if fields:
                rows.append(Row(line, fields))
    except csv.Error as error:
        raise InputError(f"{path}, line {next_line}: {error}. Look for a quote left open.") from None
    if raw:
        raise InputError(f"{path}, line {line}: a quote is left open. Close it, or remove it.")
    if not rows:
        raise InputError(f"{path} is empty. Name a file that holds the table.")
    return Sheet(path, rows, delimiter)


def _find_delimiter(text: str) -> str:
    """The first separator that half of the lines hold equally often; else spaces."""
    lines = [line for line in text[:200_000].split("\n") if line.strip()]
    lines = ([line for line in lines if not line.startswith("#")] or lines)[:200]
    for delimiter in _DELIMITERS:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        if counts and 2 * counts.most_common(1)[0][1] >= len(lines):
            return delimiter
    return " "

"""Where a setting came from, so that an error can name its file and line."""

import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from instream_gen.errors import InputError
from instream_gen.tables import read_text

_HEADER = re.compile(r"(?m)^[ \t]*\[\[?[ \t]*([A-Za-z][\w.-]*)[ \t]*\]")


@dataclass(frozen=True)
class Origin:
    """File names among the settings are relative to `folder`."""

    name: str
    folder: Path = Path()
    text: str = ""
    prefix: str = ""

    @classmethod
    def of_file(cls, path: Path) -> Self:
        return cls(str(path), path.parent, read_text(path, fallback="ascii"))

    def within(self, table: str) -> Self:
        """For keys that were written inside `table`."""
        return replace(self, prefix=f"{self.prefix}{table}.")

    def place(self, key: str) -> str:
        last = re.escape(key.rpartition(".")[2])
        lines = list(re.finditer(rf"""(?m)^[ \t]*((?:["']?[\w-]+["']?\.)*["']?{last})["']?[ \t]*=""", self.text))
        if len(lines) > 1 or self.prefix:
            lines = [line for line in lines if self._full_key(line) == self.prefix + key]
        return self._at(lines[0].start()) if len(lines) == 1 else self.name

    def row(self, key: str, index: int, count: int) -> "Origin":
        """The part of the text that holds one of the `count` tables in the list `key`."""
        headers = list(_HEADER.finditer(self.text))
        starts = [header.start() for header in headers if header[1] == key]
        if len(starts) != count:
            return Origin(f'{self.place(key)}, entry {index + 1} of "{key}"', self.folder)
        start = starts[index]
        later = (one.start() for one in headers if one.start() > start and not one[1].startswith(f"{key}."))
        # Blank lines stand in for what comes before, to keep the line numbers.
        text = "\n" * self.text.count("\n", 0, start) + self.text[start : next(later, None)]
        return replace(self, text=text).within(key)

    def start(self) -> str:
        """The place of the first table's header."""
        header = _HEADER.search(self.text)
        return self._at(header.start()) if header else self.name

    def _full_key(self, line: re.Match[str]) -> str:
        table = _HEADER.findall(self.text, 0, line.start())[-1:]
        return ".".join([*table, re.sub("[\"']", "", line[1])])

    def _at(self, position: int) -> str:
        line = self.text.count("\n", 0, position) + 1
        return f"{self.name}, line {line}"


def parse(origin: Origin, remedy: str) -> dict[str, Any]:
    # A guessed code page would garble names without a word. In a comment it does no harm.
    if garbled := re.search(r"(?m)^[^#\n]*\ufffd", origin.text):
        line = origin.text.count("\n", 0, garbled.start()) + 1
        raise InputError(f"{origin.name}, line {line} has text that is not UTF-8. Save the file as UTF-8.")
    # Text copied from a web page has no-break spaces around its keys.
    text = re.sub(r"""(?m)^[^"'\n]+""", lambda unquoted: unquoted[0].replace("\xa0", " "), origin.text)
    # TOML wants quotes around a key with a question mark, but nobody writes the paper's switches that way.
    text = re.sub(r"(?m)^([ \t]*(?:\w+\.)?)([\w-]+\?)([ \t]*=)", r'\1"\2"\3', text)
    if not text.strip():
        raise InputError(f"{origin.name} is empty. Add settings, or {remedy}.")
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

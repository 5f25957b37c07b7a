"""Writing files so that nothing is lost, and text stays text."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from instream_gen.errors import InputError
from instream_gen.tables.sheet import NUMBER


@contextmanager
def replacing(path: Path, *, force: bool) -> Iterator[Path]:
    """A file to write beside `path`. It takes that name if the block ends well, and is removed if not."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if path.exists() and not path.is_file():
        yield path  # a device or a pipe, which a rename would destroy
        return
    if path.exists() and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    target, token = path.resolve(), secrets.token_hex(4)
    partial = target.with_name(f"{target.name}.{token}.partial")
    try:
        partial.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose an existing, writable folder.") from None
    try:
        yield partial
        if target.exists() and not force:
            spare = partial.rename(target.with_name(f"{target.stem}-{token}{target.suffix}"))
            raise InputError(f"{path} appeared in the meantime, and was left alone. This result is in {spare}.")
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def as_spreadsheet_text(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) and not NUMBER.fullmatch(text) else text

"""Telling a run file from a table or a page, without loading the simulator."""

from pathlib import Path

from instream_gen.errors import InputError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_run_file(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def refuse_run_file(path: Path) -> None:
    if is_run_file(path):
        raise InputError(f"{path} is a run file, and would be lost. Choose another name for the output.")

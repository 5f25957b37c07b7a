"""The program, and the arguments that its commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from instream_gen.errors import InputError
from instream_gen.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run file, such as run.h5.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, by our name or the paper's. May be repeated."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"instream-gen {__version__}")
        raise typer.Exit


@app.callback()
def _describe(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A virtual trout river: the inSTREAM-Gen model.

    Start with `instream-gen run demo`, then `instream-gen report run.h5`.
    """


def read_settings(assignments: list[str] | None, **options: int | None) -> dict[str, Any]:
    """Values are read as TOML, or else as text. Of two for one key, the later wins."""
    settings: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f'--set "{assignment}" needs a key and a value. Write it as --set climate.warming=2.')
        try:
            settings[key] = text if key in ("name", "description") else tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = text
    return settings | {name: value for name, value in options.items() if value is not None}

"""Each command's arguments, over the Python API."""

import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from instream_gen.errors import InputError
from instream_gen.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML file; demo, belagua or belagua-3x; or a run file to replay."),
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run file, such as run.h5.")]
Years = Annotated[int | None, typer.Option(metavar="N", help="Years to simulate.")]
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


def _settings(assignments: list[str] | None, **options: int | None) -> dict[str, Any]:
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


@app.command()
def run(
    scenario: ScenarioArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The run file.")] = Path("run.h5"),
    years: Years = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Runs that differ only by chance.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Fixes every random draw.")] = None,
    assignments: Assignments = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Replicates to run at once.")] = 1,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing run file.")] = False,
) -> None:
    """Simulate a scenario, and write a run file."""
    from instream_gen import runner
    from instream_gen.cli.progress import progress_bar
    from instream_gen.cli.summaries import describe_run

    settings = _settings(assignments, years=years, replicates=replicates, seed=seed)
    with progress_bar("Simulating") as progress:
        finished = runner.run(scenario, output, settings=settings, workers=workers, force=force, progress=progress)
    print(describe_run(finished, output))


@app.command()
def export(
    run_file: RunArgument,
    table: Annotated[
        str,
        typer.Argument(
            metavar="TABLE",
            help="census, deaths, breeders, breeder_summary, redds, habitat, fish, replicates, series or cells.",
        ),
    ],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Else standard output.")] = None,
) -> None:
    """Write one table of a run as CSV."""
    from instream_gen.results import open_run

    open_run(run_file).export(table, output or sys.stdout)


@app.command()
def report(
    run_file: RunArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page.")] = Path("report.html"),
) -> None:
    """Draw a run on one self-contained web page."""
    from instream_gen.report import write_report

    print(f"Wrote {write_report(run_file, output)}. Open it in a browser.")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Made if need be.")] = Path("my-river"),
) -> None:
    """Write a scenario and its input files, ready to edit."""
    from instream_gen.starter import write_starter

    path = write_starter(folder)
    print(f"Wrote {path} and its synthetic input files. Edit them, then: instream-gen run {path}")


@app.command()
def check(scenario: ScenarioArgument, years: Years = None, assignments: Assignments = None) -> None:
    """Check a scenario and its files, without simulating."""
    from instream_gen.cli.summaries import describe_plan
    from instream_gen.runner import plan_run

    print(describe_plan(plan_run(scenario, _settings(assignments, years=years))))


@app.command()
def parameters(
    word: Annotated[str, typer.Argument(metavar="[WORD]", help="Show only settings that mention this.")] = "",
    as_csv: Annotated[bool, typer.Option("--csv", help="Write CSV.")] = False,
) -> None:
    """List every setting, with unit, bounds and source."""
    from instream_gen.scenario.listing import describe_settings, settings_as_csv

    print(settings_as_csv(word) if as_csv else describe_settings(word), end="")

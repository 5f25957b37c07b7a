"""The `recover` command."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from instream_gen.cli.app import Assignments, app, read_settings
from instream_gen.cli.fit import FolderOption, ForceOption, JsonOption
from instream_gen.errors import InputError

_REPORT = "report.html"


@app.command()
def recover(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file, removal-bias, removal-self or abundance-self.")
    ],
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Data sets in each case.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Fixes every random draw.")] = None,
    assignments: Assignments = None,
    own: Annotated[
        list[str] | None,
        typer.Option(
            "--estimator", metavar="MODULE:FUNCTION", help="Also score your own Python function. May be repeated."
        ),
    ] = None,
    folder: FolderOption = None,
    as_json: JsonOption = False,
    force: ForceOption = False,
) -> None:
    """Survey and fit many times, and score the estimates against the truth."""
    from instream_gen.cli.progress import progress_bar
    from instream_gen.fit.output import check_folder
    from instream_gen.studies import recovery
    from instream_gen.studies.recovery import output

    if folder:
        check_folder(folder, force=force, also=(*output.FILES, _REPORT))
    settings, estimators = read_settings(assignments), dict(map(_import_estimator, own or []))
    with progress_bar("Fitting") as progress:
        found = recovery.recover(
            study, replicates=replicates, seed=seed, settings=settings, estimators=estimators, progress=progress
        )
    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(output.as_json(found) if as_json else output.as_text(found))
    if folder:
        from instream_gen.report.recovery import write_recovery_report

        folder.mkdir(parents=True, exist_ok=True)
        output.write_tables(found, folder, force=force)
        print(f"Wrote {write_recovery_report(found, folder / _REPORT)}, and the tables beside it.", file=sys.stderr)


def _import_estimator(name: str) -> tuple[str, Any]:
    """Code is only ever named on the command line. A study file cannot make any run."""
    module, _, function = name.partition(":")
    sys.path.append(str(Path.cwd()))
    try:
        estimator = getattr(import_module(module.removesuffix(".py")), function)
    except (ImportError, AttributeError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(
            f'--estimator "{name}" cannot be loaded: {error}. For the function guess in ./mine.py, write mine:guess.'
        ) from None
    return function, estimator

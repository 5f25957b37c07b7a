"""The `recover` command."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from instream_gen.cli.app import Assignments, app, read_settings
from instream_gen.cli.fit import JsonOption
from instream_gen.cli.studies import Force, Scheduler, Seed, Workers, executing, warn
from instream_gen.errors import InputError


@app.command()
def recover(
    study: Annotated[
        str,
        typer.Argument(metavar="STUDY", help="A TOML file, or a bundled study such as removal-bias or growth-bias."),
    ],
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Data sets in each case.")] = None,
    seed: Seed = None,
    assignments: Assignments = None,
    own: Annotated[
        list[str] | None,
        typer.Option(
            "--estimator", metavar="MODULE:FUNCTION", help="Also score your own Python function. May be repeated."
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="Keep the fits, tables and a report. Needed to resume."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: JsonOption = False,
    force: Force = False,
) -> None:
    """Survey and fit many times, and score the estimates against the truth."""
    from instream_gen.studies import recovery
    from instream_gen.studies.recovery import output

    settings = read_settings(assignments, replicates=replicates, seed=seed)
    estimators = dict(map(_import_estimator, own or []))
    with executing(folder, workers, scheduler, force) as execution:
        found = recovery.recover(study, settings=settings, estimators=estimators, **vars(execution))
    warn(found.warnings)
    print(output.as_json(found) if as_json else output.as_text(found))
    if folder:
        from instream_gen.report.recovery import write_recovery_report

        print(
            f"Wrote {write_recovery_report(found, folder / output.REPORT)}, and the tables beside it.", file=sys.stderr
        )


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

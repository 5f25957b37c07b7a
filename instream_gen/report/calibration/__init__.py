"""The report of a calibration."""

from pathlib import Path

from instream_gen.report.calibration.parameters import misfit_chart, trade_off_chart
from instream_gen.report.calibration.series import series_chart
from instream_gen.report.page import write_page
from instream_gen.studies.calibration import Calibration, wording
from instream_gen.studies.calibration.scenario_file import SCENARIO_FILE
from instream_gen.studies.calibration.study import FINALIST_REPLICATES

_MOST_SETS = 15


def write_calibration_report(found: Calibration, output: str | Path) -> Path:
    study, years = found.study, found.series["year"]
    return write_page(
        "calibration.html",
        output,
        title=study.name,
        found=found,
        facts={
            "Observed": found.observed_name,
            "Scenario": Path(study.scenario).stem,
            "Censuses": f"{years.min()} to {years.max()}",
            "Sets a round": f"{study.sets:,}",
            "Runs a set": study.replicates,
            "Seed": study.seed,
        },
        verdict=wording.verdict(found),
        findings=list(wording.findings(found)),
        scenario_file=SCENARIO_FILE,
        fitted=series_chart(found, "filter"),
        unfitted=series_chart(found, "check"),
        misfits=misfit_chart(found),
        trade_offs=trade_off_chart(found),
        fit=wording.readable_fit(found),
        parameters=wording.readable_parameters(found),
        filters=wording.readable_filters(found),
        finalists=wording.readable_finalists(found),
        finalist_replicates=FINALIST_REPLICATES,
        sets=wording.readable_sets(found, _MOST_SETS),
    )

"""The report of a sweep."""

from pathlib import Path

import pandas as pd

from instream_gen.report.page import write_page
from instream_gen.report.sweep import comparisons, responses, series
from instream_gen.report.sweep.parts import scenario_labels
from instream_gen.studies.sweep import Sweep, readable
from instream_gen.studies.sweep.axes import level_text

_MOST_ROWS = 100


def write_sweep_report(found: Sweep, output: str | Path) -> Path:
    study, design, labels = found.study, found.design, scenario_labels(found)

    def numbered(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(scenario=table["scenario"].map(labels))

    baselines = [design.cases[index].name for index in dict.fromkeys(design.baselines)]
    if baselines == ["baseline"] and design.cases[design.baselines[0]].scenario == design.base:
        baselines = ["the unchanged scenario"]
    lengths = sorted(set(found.extinction["years"]))
    return write_page(
        "sweep.html",
        output,
        title=study.name,
        description=study.description,
        synthetic=found.synthetic,
        warnings=found.warnings,
        facts={
            "River": design.base.name,
            "Scenarios": f"{len(design.cases):,}",
            "Replicates": f"{study.replicates:,}",
            "Years": f"{lengths[0]:,}" + (f" to {lengths[-1]:,}" if len(lengths) > 1 else ""),
            "Seed": study.seed,
            "Baseline": "; ".join(baselines) if len(baselines) <= 3 else f"one for each of {len(baselines)} groups",
        },
        window=readable.describe_window(found),
        most_rows=_MOST_ROWS,
        difference_chart=comparisons.difference_chart(found),
        difference_tables=[(title, numbered(table)) for title, table in readable.difference_tables(found)],
        contrast_charts=comparisons.contrast_charts(found),
        contrast_table=numbered(readable.contrast_table(found)),
        response_charts=responses.response_charts(found),
        extinction_chart=comparisons.extinction_chart(found),
        extinction_table=numbered(readable.extinction_table(found)),
        series_chart=series.output_series(found),
        trait_charts=[*comparisons.trait_charts(found), *series.trait_series(found)],
        trait_tables=[(title, numbered(table)) for title, table in readable.trait_tables(found)],
        settings=numbered(design.settings.map(lambda level: "unset" if pd.isna(level) else level_text(level))),
    )

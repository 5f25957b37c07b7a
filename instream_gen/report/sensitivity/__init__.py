"""The report of a sensitivity analysis."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from instream_gen.report.page import Headline, write_page
from instream_gen.report.sensitivity.effects import effects_chart, fates_chart
from instream_gen.report.sensitivity.ranking import overview_chart, ranking_chart
from instream_gen.report.wording import percent
from instream_gen.scenario.listing import show_value
from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.sensitivity import Sensitivity
from instream_gen.studies.sensitivity.output import readable_indices


def write_sensitivity_report(found: Sensitivity, output: str | Path) -> Path:
    study, counts = found.study, found.counts
    total = sum(counts.values())
    facts = {
        "River": Path(study.scenario).stem,
        **{key: show_value(value) for key, value in study.scenario_settings.items()},
        "Method": study.method.capitalize(),
        "Parameters": len(study.parameters),
        "Trajectories" if study.method == "morris" else "Samples": f"{study.sample_count:,}",
        "Years": found.years,
        "Seed": study.seed,
    }
    repeats = f"and {study.sample_count:,} repeats to measure chance" if study.noise_floor else "in the design"
    headlines = [Headline("Runs", f"{total:,}", repeats)] + [
        Headline(status.capitalize(), f"{counts[status]:,}", f"{percent(counts[status] / total)} of runs")
        for status in ("extinct", "capped", "failed")
    ]
    return write_page(
        "sensitivity.html",
        output,
        title=study.name,
        study=study,
        facts=facts,
        headlines=headlines,
        warnings=found.warnings,
        overview=overview_chart(found),
        fates=fates_chart(found),
        sections=_sections(found),
        parameters=_parameter_table(found),
    )


def _sections(found: Sensitivity) -> Iterator[dict[str, Any]]:
    """One at a time, so that their figures are not all held at once."""
    for name, rows in found.indices.groupby("output", sort=False):
        output, ranked = str(name), rows[rows["percent_of_largest"].notna()]
        yield {
            "title": OUTPUTS[output].title,
            "filled": rows["filled"].iloc[0],
            "charts": [chart(found, output, ranked) for chart in (ranking_chart, effects_chart) if len(ranked)],
            "table": readable_indices(ranked, found.study.method),
        }


def _parameter_table(found: Sensitivity) -> pd.DataFrame:
    rows = []
    for factor in found.study.parameters:
        span, setting = factor.span, factor.span.setting
        values = f"{span.lower:g} to {span.upper:g}{', evenly in the logarithm' if span.log else ''}"
        if factor.levels or found.study.method == "morris":
            values = ", ".join(f"{level:.6g}" for level in factor.grid(found.study.level_count))
        rows.append((factor.name, values, setting.declaration.unit, setting.declaration.doc))
    return pd.DataFrame(rows, columns=["parameter", "values", "unit", "meaning"])

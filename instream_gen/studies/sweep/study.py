"""The keys of a sweep file."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from instream_gen.scenario.declare import ConflictError, Section, parameter
from instream_gen.scenario.loader import Loader
from instream_gen.scenario.schema import MAX_YEARS
from instream_gen.scenario.settings import Catalogue
from instream_gen.studies.common import SimulationStudy


class NamedScenario(Section):
    other_keys: ClassVar[str] = "settings"

    name: str = parameter(..., "Its name in tables and figures.")
    settings: dict[str, Any] = parameter({}, "Its changes to the study's scenario. They can also stand beside name.")


class SweepStudy(SimulationStudy):
    replicates: int = parameter(20, "Runs of each scenario. All scenarios share seeds.", at_least=1, at_most=100_000)
    grid: dict[str, Any] = parameter({}, "A list of values for each setting. Every combination is run.")
    scenarios: tuple[NamedScenario, ...] = parameter((), "Named scenarios. With a grid, each is run at every point.")
    baseline: str | None = parameter(None, "The named scenario to compare with. Unset: the unchanged scenario.")
    baseline_settings: dict[str, Any] = parameter({}, "Further changes that make the baseline.")
    compare_within: tuple[str, ...] = parameter(
        (), 'Keys of the grid, or "scenarios". Each of their values has its own baseline, and effects are contrasted.'
    )
    outputs: tuple[str, ...] = parameter(
        ("count_age0", "count_age1plus", "biomass", "length_age1plus"), "The yearly outputs to compare."
    )
    window_years: int | None = parameter(
        None, "Years to average before comparing. Unset: a third of the run.", unit="years", at_least=1
    )
    window_end: int | None = parameter(
        None, "The last of them, counted from the start. Unset: the run's last.", at_least=1, at_most=MAX_YEARS
    )
    quasi_extinction: int | None = parameter(
        None, "Also give the risk that a census finds fewer trout of age 1+ than this.", at_least=1
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        names = [one.name for one in self.scenarios]
        if not (self.grid or names):
            raise ConflictError("nothing is varied. Add [grid] with climate.warming = [1, 2], say, or [[scenarios]].")
        if not all(name.strip() for name in names):
            raise ConflictError("a scenario has an empty name. Give it one.", "scenarios")
        if self.baseline is not None and self.baseline not in names:
            remedy = f"Choose from: {', '.join(names)}." if names else "Describe it under [baseline_settings]."
            raise ConflictError(f'no scenario is called "{self.baseline}". {remedy}', "baseline")
        if self.baseline is not None and "scenarios" in self.compare_within:
            problem = "each scenario has its own baseline when compared within. Remove one of the two keys."
            raise ConflictError(problem, "baseline", "compare_within")
        return self


_ADVICE = "The river's settings go under scenario_settings, or with a list of values under grid."
SWEEPS = Loader(SweepStudy, "sweep", "sweeps", catalogue=Catalogue(SweepStudy, "sweep", advice=_ADVICE))

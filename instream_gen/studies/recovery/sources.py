"""The two kinds of truth. A source turns a replicate's number into catches, and the true values behind them."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from instream_gen.errors import InputError
from instream_gen.fit.catches import Catches
from instream_gen.fit.read_catches import read_catches
from instream_gen.scenario.loader import Loader
from instream_gen.scenario.origin import Origin
from instream_gen.studies.recovery.estimators import generating_model
from instream_gen.studies.recovery.keywords import check_keywords
from instream_gen.studies.recovery.study import Case, Study

if TYPE_CHECKING:
    from instream_gen.surveys import Surveyor

Source = Callable[[int], tuple[Catches, pd.DataFrame]]
_MOST_WORKERS = 8


class ModelSource:
    """Data from an estimator's own model. A miss here is a fault in its code, or in its small-sample behaviour."""

    def __init__(self, study: Study, case: Case) -> None:
        self._generate, self._seed = generating_model(study.truth), study.seed
        self._settings = study.model_settings | case.model_settings
        self._place = f'Study "{study.name}", model_settings'
        check_keywords(self._generate, self._settings, self._place, taken={"seed", "values"})
        self(0)

    def __call__(self, replicate: int) -> tuple[Catches, pd.DataFrame]:
        seed = int(np.random.SeedSequence(self._seed, spawn_key=(replicate,)).generate_state(1, np.uint64)[0] >> 1)
        try:
            return self._generate(seed=seed, **self._settings)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self._place}: {error}") from None


class Rivers:
    """Surveys of simulated rivers. Each replicate has its own, which cases share if their scenarios agree."""

    def __init__(self, study: Study, origins: Mapping[str, Origin], folder: Path) -> None:
        self._study, self._origins, self._folder = study, origins, folder
        self._surveyors: dict[str, Surveyor] = {}

    def source(self, case: Case) -> Source:
        from instream_gen.runner import plan_run, run
        from instream_gen.scenario.load import SCENARIOS
        from instream_gen.surveys import Surveyor
        from instream_gen.surveys.design import DESIGNS
        from instream_gen.surveys.sites import place_sites

        design, scenario = self._resolve(DESIGNS, case), self._resolve(SCENARIOS, case)
        own = {"replicates": self._study.replicates, "seed": self._study.seed}
        plan = plan_run(scenario, own | design.storage_settings(scenario))
        place_sites(design, plan.river.reach)
        key = plan.scenario.model_dump_json()

        def survey(replicate: int) -> tuple[Catches, pd.DataFrame]:
            if key not in self._surveyors:
                path, workers = self._folder / f"{len(self._surveyors)}.h5", min(os.cpu_count() or 1, _MOST_WORKERS)
                self._surveyors[key] = Surveyor(run(plan.scenario, path, workers=workers))
            found = self._surveyors[key].survey(design, replicate=replicate)
            truth = found.truth.melt(["site", "date"], ["abundance", "density", "biomass"], "parameter", "truth")
            return read_catches(found.fish, visits=found.visits), truth

        return survey

    def _resolve(self, loader: Loader[Any], case: Case) -> Any:
        """The study's scenario or design, then its changes, then the case's. Files are relative to the study's."""
        noun, unknown = loader.noun, Origin(f'Study "{self._study.name}"')
        origin = self._origins.get(noun, unknown)
        resolved = loader.locate(getattr(self._study, noun), origin.folder, origin.place(noun))
        table, cases = f"{noun}_settings", self._study.cases
        resolved = loader.load(resolved, getattr(self._study, table), self._origins.get(table, unknown).within(table))
        if case not in cases:
            return resolved
        row = self._origins["cases"].row("cases", cases.index(case), len(cases))
        return loader.load(resolved, getattr(case, table), row.within(table))

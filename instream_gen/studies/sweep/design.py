"""A sweep file resolved to its scenarios, and what each is compared with."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from instream_gen.errors import InputError
from instream_gen.river import River
from instream_gen.runner import Plan, plan_run
from instream_gen.scenario import Scenario
from instream_gen.scenario.load import SCENARIOS
from instream_gen.scenario.origin import Origin
from instream_gen.scenario.settings import SETTINGS, Setting
from instream_gen.studies.common import base_scenario, origin_of
from instream_gen.studies.sweep.axes import Axis, as_level, overlap, read_axes, value_in, varied_setting
from instream_gen.studies.sweep.study import SweepStudy

Point = tuple[int | None, ...]


@dataclass(frozen=True)
class Case:
    """One scenario of a sweep. `point` is its level on each axis; a baseline outside the grid lacks some.

    `baseline` is the index of the case that it is compared with. `reference` is that of the case which differs only
    in having the first level of each axis that is compared within.
    """

    name: str
    scenario: Scenario
    point: Point
    baseline: int
    reference: int


@dataclass(frozen=True)
class Design:
    """`settings` has a row for each case: its name, and every setting that differs among the cases."""

    base: Scenario
    axes: tuple[Axis, ...]
    cases: tuple[Case, ...]
    settings: pd.DataFrame


def design_sweep(study: SweepStudy, origins: Mapping[str, Origin]) -> Design:
    axes = read_axes(study, origins)
    resolver = _Resolver(study, origins, axes)
    points: list[Point] = list(product(*(range(len(axis.levels)) for axis in axes)))
    scenarios = {point: resolver.scenario(point) for point in points}
    names = {point: _name(axes, point) for point in points}

    def group_of(point: Point) -> Point:
        return tuple(level if axis.within else None for axis, level in zip(axes, point, strict=True))

    baselines, added = {}, []
    for group in dict.fromkeys(map(group_of, points)):
        wanted = resolver.baseline(group)
        named = None if study.baseline is None else axes[0].levels.index(study.baseline)
        equal = [point for point in points if group_of(point) == group and scenarios[point] == wanted]
        baselines[group] = min(equal, key=lambda point: point[0] != named, default=group)
        if not equal:
            added.append(group)
            scenarios[group] = wanted
            names[group] = ", ".join(filter(None, [_name(axes, group), "baseline"]))
    if taken := {names[group] for group in added} & {names[point] for point in points}:
        raise InputError(
            f'{origin_of("scenarios", study, origins).name}: the scenario "{min(taken)}" is not the baseline. '
            f'Rename it, or make it so with baseline = "{min(taken)}".'
        )
    index = {point: number for number, point in enumerate([*added, *points])}
    cases = []
    for point, number in index.items():
        first = tuple(0 if axis.within else level for axis, level in zip(axes, point, strict=True))
        baseline = index[baselines[group_of(point)]]
        cases.append(Case(names[point], scenarios[point], point, baseline, index.get(first, number)))
    folder = origin_of("scenarios" if study.scenarios else "grid", study, origins)
    return Design(resolver.base, tuple(axes), tuple(cases), _varied_settings(axes, cases, folder))


def _name(axes: list[Axis], point: Point) -> str:
    return ", ".join(axis.describe(level) for axis, level in zip(axes, point, strict=True) if level is not None)


class _Resolver:
    """A scenario's changes are applied as one layer, as a pair of limits may only make sense together."""

    def __init__(self, study: SweepStudy, origins: Mapping[str, Origin], axes: list[Axis]) -> None:
        self._study, self._origins, self._axes = study, origins, axes
        self.base = base_scenario(study, origins)
        for index, named in enumerate(study.scenarios):
            self._check(named.settings, self._origin(index), axes, f'scenario "{named.name}"')
        self._baseline_origin = origin_of("baseline_settings", study, origins).within("baseline_settings")
        self._check(study.baseline_settings, self._baseline_origin, [one for one in axes if one.within], "the baseline")

    def _origin(self, first_level: int | None) -> Origin:
        study = self._study
        if first_level is None or not study.scenarios:
            return origin_of("grid", study, self._origins).within("grid")
        row = origin_of("scenarios", study, self._origins).row("scenarios", first_level, len(study.scenarios))
        return row.within("settings")

    @staticmethod
    def _check(settings: Mapping[str, Any], origin: Origin, axes: list[Axis], owner: str) -> None:
        for name in settings.keys() - {"presets"}:
            setting = varied_setting(name, f"{origin.place(name)}, {owner}")
            if any(axis.setting and overlap(axis.setting, setting) for axis in axes):
                raise InputError(f'{origin.place(name)}: {owner} sets "{name}", but so does the grid. Remove one.')

    def scenario(self, point: Point) -> Scenario:
        changes: dict[str, Any] = {}
        for axis, level in zip(self._axes, point, strict=True):
            changes |= {} if level is None else axis.changes[level]
        try:
            return SCENARIOS.load(self.base, changes, self._origin(point[0]))
        except InputError as error:
            raise InputError(f'{error} This is in scenario "{_name(self._axes, point)}".') from None

    def baseline(self, group: Point) -> Scenario:
        if self._study.baseline is not None:
            group = (self._axes[0].levels.index(self._study.baseline), *group[1:])
        return SCENARIOS.load(self.scenario(group), self._study.baseline_settings, self._baseline_origin)


def _varied_settings(axes: list[Axis], cases: list[Case], origin: Origin) -> pd.DataFrame:
    def levels(setting: Setting) -> list[Any]:
        return [as_level(value_in(case.scenario, setting), origin.folder) for case in cases]

    columns = {axis.key: levels(axis.setting) for axis in axes if axis.setting}
    on_axes = {axis.setting.key for axis in axes if axis.setting}
    for key, setting in SETTINGS.items():
        first = value_in(cases[0].scenario, setting)
        if key not in on_axes and any(value_in(case.scenario, setting) != first for case in cases):
            columns[key] = levels(setting)
    # An unset number is left empty, so that its column stays numeric.
    columns = {key: [None if one == "unset" else one for one in values] for key, values in columns.items()}
    return pd.DataFrame({"scenario": [case.name for case in cases], **columns})


def plan_cases(cases: tuple[Case, ...]) -> tuple[list[Plan], list[int]]:
    """A plan for each distinct scenario, and the index of each case's. Equal inputs are read once, and shared."""
    rivers: dict[Any, River] = {}
    plans: list[Plan] = []
    indices: dict[Scenario, int] = {}
    for case in cases:
        scenario = case.scenario
        if scenario not in indices:
            inputs = scenario.reach, scenario.series, scenario.run, scenario.output
            try:
                rivers[inputs] = rivers.get(inputs) or plan_run(scenario).river
            except InputError as error:
                raise InputError(f'{error} This is in scenario "{case.name}".') from None
            indices[scenario] = len(plans)
            plans.append(Plan(scenario.model_copy(update={"name": case.name}), rivers[inputs]))
    return plans, [indices[case.scenario] for case in cases]

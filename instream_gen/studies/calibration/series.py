"""The yearly series that can be both observed and simulated, under the names of a study's outputs."""

from typing import NamedTuple

from instream_gen.studies.outputs import OUTPUTS


class AgeSeries(NamedTuple):
    measure: str
    age: int
    plus: bool

    @property
    def name(self) -> str:
        return f"{self.measure}_age{self.age}{'plus' if self.plus else ''}"


_CANDIDATES = (
    AgeSeries(measure, age, plus)
    for measure in ("count", "length", "biomass")
    for age in range(6)
    for plus in (False, True)
)
SERIES = {series.name: series for series in _CANDIDATES if series.name in OUTPUTS}


def oldest_first(measure: str, plus_age: int) -> list[str]:
    """A plus group, and then each younger age down to 1."""
    return [AgeSeries(measure, age, age == plus_age).name for age in range(plus_age, 0, -1)]

"""Lengths, weights, and the figures that hold for a whole visit."""

import numpy as np
from numpy.typing import NDArray

from instream_gen.fit.reading.columns import MAX_PASSES
from instream_gen.fit.wording import some_of
from instream_gen.plurals import counted
from instream_gen.tables import Table

SHORTEST_MM = 15  # trout hatch at about this length
LONGEST_MM = 3000
# Fulton's condition factor is near 1 for a trout, and near 1,000 if its length is in cm.
_CONDITION_IF_CM = 300


def read_sizes(table: Table, warnings: list[str]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Lengths and weights. Databases write 0 or -9999 for a fish that was not weighed."""
    remedy = "Give lengths in mm, and leave the field empty for a fish that was not measured."
    lengths = table.numbers_or_missing("length_mm", 0, LONGEST_MM, remedy=remedy)
    weights = table.numbers_or_missing("weight_g")
    if len(unweighed := np.flatnonzero(weights <= 0)):
        weights[unweighed] = np.nan
        lines = some_of((table.lines[i] for i in unweighed), 3)
        warnings.append(
            f'Weights of zero or less are read as "not weighed": {counted(len(unweighed), "row")} '
            f"({table.sheet.row_word} {lines})."
        )
    if len(wrong := np.flatnonzero((lengths < SHORTEST_MM) | (weights * 1e5 > _CONDITION_IF_CM * lengths**3))):
        row = int(wrong[0])
        reason = f"under {SHORTEST_MM} mm" if lengths[row] < SHORTEST_MM else f"too short for {weights[row]:g} g"
        guess = ", so it looks like cm" if lengths[row] else ""
        raise table.error(row, "length_mm", f"{table.text('length_mm')[row]} is {reason}{guess}. {remedy}")
    return lengths, weights


def read_visit_figure(name: str, sources: list[tuple[Table, NDArray[np.intp]]], visits: int) -> NDArray[np.float64]:
    """Each visit's area_m2 or passes, from tables and the visit of each row. Rows that give it must agree."""
    figures = np.full(visits, np.nan)
    for table, visit in sources:
        values = _read_areas(table) if name == "area_m2" else read_passes(table, name)
        given = np.flatnonzero(~np.isnan(values))
        known, first = np.unique(visit[given], return_index=True)
        figures[known] = np.where(np.isnan(figures[known]), values[given[first]], figures[known])
        if len(clashes := given[~np.isclose(values[given], figures[visit[given]], rtol=1e-6, atol=0)]):
            row = int(clashes[0])
            raise table.error(
                row,
                name,
                f"{table.text(name)[row]} differs from {figures[visit[row]]:g}, given before for this site and date. "
                "Correct it, or tell the visits apart with --column site=HEADER or --column date=HEADER.",
            )
    return figures


def read_passes(table: Table, name: str) -> NDArray[np.float64]:
    remedy = f"Passes are numbered from 1, up to the limit of {MAX_PASSES}."
    return table.numbers_or_missing(name, 1, MAX_PASSES, whole=True, remedy=remedy)


def _read_areas(table: Table) -> NDArray[np.float64]:
    remedy = "Give the wetted area in m², or leave the field empty."
    areas = table.numbers_or_missing("area_m2", 0, 1e9, remedy=remedy)
    if len(zeros := np.flatnonzero(areas < 1e-3)):
        row = int(zeros[0])
        raise table.error(row, "area_m2", f"{table.text('area_m2')[row]} is no area at all. {remedy}")
    return areas

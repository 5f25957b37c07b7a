"""A grid with as many panels as there are things to show."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from instream_gen.report import style


def new_panels(count: int, row_height: float = 2.6) -> tuple[Figure, list[Axes]]:
    columns = 2 if count in (1, 2, 4) else 3
    rows = math.ceil(count / columns)
    figure, grid = style.new_figure(0.4 + row_height * rows, rows, columns)
    for spare in grid.flat[count:]:
        spare.set_axis_off()
    return figure, list(grid.flat[:count])

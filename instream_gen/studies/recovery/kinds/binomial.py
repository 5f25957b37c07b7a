"""Synthetic catches from the classical removal model: a closed site, and one catchability for every fish and pass."""

import numpy as np
import pandas as pd

from instream_gen.errors import InputError
from instream_gen.fit.catches import Catches

_MOST = {"abundance": 1_000_000, "passes": 20, "sites": 1000}


def simulate_removals(
    *, seed: int, abundance: int = 200, catchability: float = 0.5, passes: int = 3, sites: int = 3, area_m2: float = 300
) -> tuple[Catches, pd.DataFrame]:
    for name, value in {"abundance": abundance, "passes": passes, "sites": sites}.items():
        if not (isinstance(value, int) and 1 <= value <= _MOST[name]):
            raise InputError(f"{name} cannot be {value!r}. Give a whole number from 1 to {_MOST[name]:,}.")
    if not (0 < catchability <= 1 and area_m2 > 0):
        raise InputError(
            f"catchability is {catchability} and area_m2 is {area_m2}. Give both above 0, the first at most 1."
        )
    shares = catchability * (1 - catchability) ** np.arange(passes)
    counts = np.random.default_rng(seed).multinomial(abundance, [*shares, 0], sites)[:, :-1]
    visits = pd.DataFrame({"site": [f"S{site + 1}" for site in range(sites)], "date": "", "area_m2": float(area_m2)})
    no_fish = pd.DataFrame({"visit": np.zeros(0, int), "pass": np.zeros(0, int), "length_mm": [], "weight_g": []})
    truth = visits.assign(abundance=abundance, density=abundance / area_m2)
    return Catches(visits, counts.astype(float), no_fish), truth.melt(
        ["site", "date"], ["abundance", "density"], "parameter", "truth"
    )

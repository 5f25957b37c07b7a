"""How often the removal estimators' 95% intervals hold the truth, when catchability really is constant."""

import numpy as np
import pandas as pd

from instream_gen.fit.catches import Catches
from instream_gen.fit.removal import fit_removal
from validation.verdicts import Verdicts, is_quick

DESIGNS = ((20, 0.5, 3), (50, 0.3, 3), (50, 0.5, 2), (50, 0.7, 3), (100, 0.4, 3), (200, 0.6, 2), (1000, 0.5, 3))
TARGET = (0.90, 0.98)


def simulate(abundance: int, catchability: float, passes: int, visits: int) -> Catches:
    shares = catchability * (1 - catchability) ** np.arange(passes)
    counts = np.random.default_rng(1).multinomial(abundance, [*shares, 1 - shares.sum()], visits)[:, :passes]
    labels = pd.DataFrame({"site": np.arange(visits).astype(str), "date": "", "area_m2": np.nan})
    return Catches(labels, counts.astype(float), pd.DataFrame())


def covered(estimates: pd.DataFrame, parameter: str, truth: float) -> float:
    rows = estimates[estimates["parameter"] == parameter]
    return float(((rows["lower"] <= truth) & (truth <= rows["upper"])).mean())


def main() -> None:
    visits = 4000 if is_quick(__doc__) else 20_000
    print(f"Carle-Strub, {visits:,} visits a design. A visit with no estimate has the interval from its catch up.")
    verdicts = Verdicts()
    for abundance, catchability, passes in DESIGNS:
        catches = simulate(abundance, catchability, passes, visits)
        likelihood, normal = (fit_removal(catches, interval=kind).estimates for kind in ("likelihood", "normal"))
        coverage = covered(likelihood, "abundance", abundance)
        unbounded = np.isinf(likelihood["upper"]).sum() / visits
        verdicts.judge(
            TARGET[0] <= coverage <= TARGET[1],
            f"{abundance:5} fish, p {catchability}, {passes} passes: likelihood {coverage:.1%} ({unbounded:.0%} with "
            f"no upper limit), normal {covered(normal, 'abundance', abundance):.1%}, "
            f"catchability {covered(likelihood, 'catchability', catchability):.1%}",
        )
    verdicts.exit()


if __name__ == "__main__":
    main()

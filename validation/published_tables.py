"""Repeat the experiment behind Tables A13 and A16 of the TRACE document (Ayllón et al. 2016).

The paper's temperatures rose after 2011 and the public ones do not, so the targets apply at +0.5 °C.
"""

import tempfile
from pathlib import Path

import pandas as pd

import instream_gen
from validation.verdicts import Verdicts, is_quick

YEARS = 40
SETTINGS = {
    "GeneticTransmission?": False,
    "max-n-males-per-female": 1,
    "fishSpawnMinLengthVarF": 0,
    "fishSpawnMinLengthVarM": 0,
    "angling_mortality": False,
}
AGES = ("0", "1", "2", "3+")
TABLE_A13 = {
    "count": (222.5, 58.8, 18.6, 12.6),
    "length, cm": (7.62, 12.14, 17.41, 24.10),
    "biomass, g": (1195.1, 1111.8, 1047.0, 2102.6),
}
TOLERANCES = {"count": 0.12, "length, cm": 0.03, "biomass, g": 0.15}
TABLE_A16 = {"female spawners, cm": 21.1, "redds a year": 9.6, "eggs a year": 3179.2, "hatched a year": 2618.0}


def measure(warming: float, replicates: int) -> pd.DataFrame:
    """A column for each figure of the two tables, and a row for each replicate: means over its years."""
    with tempfile.TemporaryDirectory() as folder:
        settings = SETTINGS | {"climate.warming": warming}
        run = instream_gen.run(
            "belagua", Path(folder, "run.h5"), years=YEARS, replicates=replicates, settings=settings, workers=2
        )
        census, redds, breeders = run.table("census"), run.table("redds"), run.table("breeders")
    census = census.assign(age=census["age_class"].clip(upper=3), length=census["count"] * census["mean_length_cm"])
    yearly = census.groupby(["age", "replicate", "date"])[["count", "length", "biomass_g"]].sum()
    yearly["length"] /= yearly["count"]
    means = yearly.set_axis(list(TABLE_A13), axis="columns").groupby(["age", "replicate"]).mean()
    figures = {f"{name}, age {label}": means.loc[age, name] for name in TABLE_A13 for age, label in enumerate(AGES)}
    mothers = breeders[breeders["sex"] == "female"].groupby(["replicate", "season"])["length_cm"].mean()
    by_replicate = redds.groupby("replicate")
    totals = by_replicate.size(), by_replicate["initial_eggs"].sum(), by_replicate["emerged"].sum()
    reproduction = [mothers.groupby("replicate").mean(), *(total / YEARS for total in totals)]
    return pd.DataFrame(figures | dict(zip(TABLE_A16, reproduction, strict=True)))


def main() -> None:
    replicates = 4 if is_quick(__doc__) else 10
    public, warmed = measure(0.0, replicates), measure(0.5, replicates)

    def line(name: str, published: float) -> str:
        found = "".join(f"{run[name].mean():10.2f} ±{run[name].sem():6.2f}" for run in (public, warmed))
        return f"{name:20}{published:9.2f}{found}{warmed[name].mean() / published - 1:+8.1%}"

    print(f"Means ± standard errors of {replicates} replicates of {YEARS} years")
    print(f"{'':25}{'paper':>9}{'public series':>18}{'+0.5 °C':>18}{'off by':>8}")
    verdicts = Verdicts()
    for quantity, values in TABLE_A13.items():
        for age, published in zip(AGES, values, strict=True):
            name, tolerance = f"{quantity}, age {age}", TOLERANCES[quantity]
            verdicts.judge(
                abs(warmed[name].mean() / published - 1) <= tolerance,
                f"{line(name, published)} (within {tolerance:.0%})",
            )
    for name, published in TABLE_A16.items():
        print(f"     {line(name, published)}")
    verdicts.exit()


if __name__ == "__main__":
    main()

"""Every fish of the reach on the days of a survey, and its true length at age."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from instream_gen.surveys.snapshots import Snapshot


def list_population(days: Sequence[Snapshot], true_fish: pd.DataFrame) -> pd.DataFrame:
    """A row for each fish alive on each day, in the run's order. `site` and `fish_row` say how the survey met it."""
    counts = [len(day.fish["fish_id"]) for day in days]
    dates = pd.Series([day.date for day in days])

    def stacked(name: str) -> np.ndarray:
        return np.concatenate([(day.fish | day.births)[name] for day in days])

    years = np.repeat([int(day.date[:4]) for day in days], counts)
    population = pd.DataFrame(
        {
            "fish_id": stacked("fish_id"),
            "date": dates.array.repeat(counts),
            # A crew counts calendar years. The model's age class turns on a day of spring that varies.
            "age": np.maximum(years - stacked("cohort"), 0),
            **{name: stacked(name) for name in ("cohort", "age_days", "length_mm", "weight_g", "position_m")},
        }
    )
    return population.merge(true_fish[["fish_id", "date", "site", "fish_row"]], how="left", on=["fish_id", "date"])


def length_at_age(population: pd.DataFrame, dates: Sequence[str], tagged_rows: np.ndarray) -> pd.DataFrame:
    """True lengths by date and age: of all fish, and of those that each kind of selection leaves."""
    parts = {
        "present": population["site"].notna(),
        "caught": population["fish_row"].notna(),
        "tagged": population["fish_row"].isin(tagged_rows),
        "surviving": population.duplicated("fish_id", keep="last"),
    }
    lengths = population["length_mm"]
    groups = population[["date", "age", "length_mm"]].assign(
        **{name: lengths.where(chosen) for name, chosen in parts.items()}
    )
    figures = {
        "count": ("length_mm", "count"),
        "mean_length_mm": ("length_mm", "mean"),
        "sd_length_mm": ("length_mm", "std"),
    }
    for name in parts:
        figures |= {f"{name}_count": (name, "count"), f"{name}_mean_length_mm": (name, "mean")}
    table = groups.groupby(["date", "age"], as_index=False).agg(**figures)
    table["surviving_count"] = table["surviving_count"].astype("Int64").mask(table["date"] == dates[-1])
    return table

"""What a recovery study found."""

from dataclasses import dataclass

import pandas as pd

from instream_gen.studies.recovery.study import Study


@dataclass(frozen=True, eq=False)
class Recovery:
    """`pairs` has each estimate beside its truth, and `scores` a row for each case, estimator and quantity."""

    study: Study
    pairs: pd.DataFrame
    scores: pd.DataFrame
    warnings: tuple[str, ...]

"""What a recovery study found."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from instream_gen.studies.recovery.kinds import Kind
from instream_gen.studies.recovery.study import Study


@dataclass(frozen=True, eq=False)
class Recovery:
    """`pairs` has each estimate beside its truth, and `scores` a row for each case, estimator and quantity.

    `scores_by` splits those rows by a label, such as "age", where the `kind` of data has one.
    """

    study: Study
    pairs: pd.DataFrame
    scores: pd.DataFrame
    warnings: tuple[str, ...]
    scores_by: Mapping[str, pd.DataFrame]
    kind: Kind

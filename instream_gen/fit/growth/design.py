"""Predictors as matrices, and the groups of fish that they make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import block_diag

from instream_gen.errors import InputError
from instream_gen.fit.growth.captures import Captures
from instream_gen.fit.growth.curves import PARAMETERS, Array
from instream_gen.fit.growth.likelihood import Likelihood
from instream_gen.fit.growth.predictors import Predictors
from instream_gen.fit.wording import some_of

EVERY_FISH = "all fish"
MOST_TERMS = 60  # for each parameter
MOST_CELLS = 10_000_000  # fish times terms


@dataclass(frozen=True, eq=False)
class Terms:
    """One parameter's linear predictor. `matrix` (fish, term) holds numbers standardised, which the search needs.

    `to_reported` turns its coefficients into those of the numbers as they were given.
    """

    headers: tuple[str, ...]
    names: tuple[str, ...]
    matrix: Array
    to_reported: Array


@dataclass(frozen=True, eq=False)
class Design:
    """`values` has the predictors of each fish, and `terms` has those of the asymptote, the rate and t0."""

    values: pd.DataFrame
    terms: tuple[Terms, ...]

    @cached_property
    def groups(self) -> pd.Categorical:
        """Each fish's levels of all the categorical predictors, such as "population=Mill, sex=f"."""
        labels = self.values.select_dtypes("category")
        if labels.columns.empty:
            return pd.Categorical([EVERY_FISH] * len(labels))
        codes = np.column_stack([column.cat.codes for _, column in labels.items()])
        _, examples, numbers = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        names = [", ".join(f"{k}={v}" for k, v in row.items()) for row in labels.iloc[examples].to_dict("records")]
        return pd.Categorical.from_codes(numbers.ravel(), names)

    @cached_property
    def kinds(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """One fish for each distinct set of predictors, and the number of fish that share it."""
        columns = np.column_stack([self.groups.codes, self.values.select_dtypes("number").to_numpy(float)])
        _, examples, counts = np.unique(columns, axis=0, return_index=True, return_counts=True)
        return examples, counts

    @property
    def to_reported(self) -> Array:
        """For a whole point, whose spreads it leaves alone."""
        return block_diag(*(terms.to_reported for terms in self.terms), np.eye(4))

    def describe(self) -> str:
        parts = zip(PARAMETERS, self.terms, strict=True)
        return "; ".join(f"{name}: {' + '.join(terms.headers) or 'constant'}" for name, terms in parts)

    def likelihood(self, curve: str, captures: Captures) -> Likelihood:
        ages, lengths = (captures.rows[name].to_numpy(float) for name in ("age", "length_mm"))
        return Likelihood(curve, captures.fish, ages, lengths, tuple(terms.matrix for terms in self.terms))


def make_design(predictors: Predictors, headers: list[tuple[str, ...]]) -> Design:
    """`headers` names the predictors of the asymptote, the rate and t0."""
    headers = [predictors.varying(each) for each in headers]
    values = predictors.values[list(dict.fromkeys(header for each in headers for header in each))]
    return Design(values, tuple(_terms(values, *pair) for pair in zip(PARAMETERS, headers, strict=True)))


def _terms(values: pd.DataFrame, parameter: str, headers: tuple[str, ...]) -> Terms:
    """The first level of a category is the one that the others are measured from."""
    names, columns, centres, scales = ["intercept"], [np.ones(len(values))], [0.0], [1.0]
    for place, header in enumerate(headers):
        column, option = values[header], f"--{parameter} {header}"
        is_number = column.dtype != "category"
        _check_size(option, len(names) + (1 if is_number else column.nunique() - 1), len(values))
        if is_number:
            names, centres, scales = [*names, header], [*centres, column.mean()], [*scales, column.std()]
            columns.append((column.to_numpy() - centres[-1]) / scales[-1])
        else:
            for level in column.cat.categories[1:]:
                names, centres, scales = [*names, f"{header}={level}"], [*centres, 0.0], [*scales, 1.0]
                columns.append((column == level).to_numpy(float))
        if place and np.linalg.matrix_rank(np.column_stack(columns), rtol=1e-6) < len(columns):
            raise InputError(
                f"{option} is collinear with {some_of(headers[:place])}: one follows from the other, wholly or in "
                "part, so their effects cannot be told apart. Omit one of them."
            )
    to_reported = np.diag(1 / np.array(scales))
    to_reported[0] -= np.array(centres) / scales
    return Terms(headers, tuple(names), np.column_stack(columns), to_reported)


def _check_size(option: str, terms: int, fish: int) -> None:
    if terms > (most := min(MOST_TERMS, MOST_CELLS // fish)):
        raise InputError(
            f"{option} makes {terms:,} coefficients for one parameter, and the limit for these data is {most}. "
            "Merge some of the levels, or choose fewer with --where."
        )

"""The one interface of an estimator, and the built-in ones behind it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from instream_gen.errors import InputError, nearest
from instream_gen.fit.catches import Catches
from instream_gen.fit.removal import METHODS, fit_removal
from instream_gen.fit.result import Fit
from instream_gen.studies.recovery.keywords import check_keywords
from instream_gen.studies.recovery.study import Choice

# A DataFrame needs the columns parameter, site, date and estimate, and may have lower and upper.
Estimator = Callable[[Catches], Fit | pd.DataFrame]

_SUPPLIED = {"catches", "method", "size_classes", "seed", "level"}


def built_in(choice: Choice, seed: int, place: str) -> Estimator:
    function: Callable[..., Fit]
    if choice.method == "abundance":
        from instream_gen.fit.abundance import fit_abundance

        function = partial(fit_abundance, seed=seed % 2**31)
    elif choice.method in METHODS:
        function = partial(fit_removal, method=choice.method)
    else:
        known = [*METHODS, "abundance"]
        guess = nearest(choice.method, known)
        raise InputError(
            f'{place}: unknown method "{choice.method}". Did you mean "{guess}"? Choose from {", ".join(known)}.'
        )
    check_keywords(function, choice.options, f'{place}, options of "{choice.name or choice.method}"', _SUPPLIED)
    return partial(function, **choice.options)


def generating_model(name: str) -> Callable[..., Any]:
    """A function of a `seed` and other keywords that returns catches and their truth."""
    if name == "removal":
        from instream_gen.studies.recovery.binomial import simulate_removals

        return simulate_removals
    from instream_gen.fit.abundance import simulate_catches

    return simulate_catches

"""The classical removal estimators."""

from instream_gen.fit.removal.series import METHODS
from instream_gen.fit.removal.visits import fit_removal

__all__ = ["METHODS", "fit_removal"]

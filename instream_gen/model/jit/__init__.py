"""Compiling the model: decorators, the cache, and arithmetic on many records at once."""

from instream_gen.model.jit.compiling import entry_point, formula, kernel
from instream_gen.model.jit.lanes import WIDTH, Real, lanes_of, store
from instream_gen.model.jit.maths import exp, fraction, log1p_ratio, log_ratio, maximum, minimum, power, where
from instream_gen.model.jit.records import cells_of, gather, put, span, take

__all__ = [
    "WIDTH",
    "Real",
    "cells_of",
    "entry_point",
    "exp",
    "formula",
    "fraction",
    "gather",
    "kernel",
    "lanes_of",
    "log1p_ratio",
    "log_ratio",
    "maximum",
    "minimum",
    "power",
    "put",
    "span",
    "store",
    "take",
    "where",
]

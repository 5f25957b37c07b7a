"""Functions of a float or of lanes. A float goes to libm, and lanes to polynomials good to about 1e-14."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from instream_gen.model.jit.lanes import VECTOR, WIDTH, Real, call_llvm, define

_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
# ln 2 in two parts. The first has so few bits that any whole multiple of it is exact.
_LN2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LN2_LOW = -4.2009150726810846e-11
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXP_TERMS = [1 / math.factorial(n) for n in range(12)]
_ATANH_TERMS = [2 / (2 * n + 1) for n in range(9)]


def exp(x: Real) -> Real:
    """For lanes, x must lie within ±700."""
    return np.exp(x)


def log(x: Real) -> Real:
    """For lanes, x must be positive and finite."""
    return np.log(x)


def log1p(x: Real) -> Real:
    return np.log1p(x)


def power(base: Real, exponent: float) -> Real:
    return np.power(base, exponent)


def minimum(first: Real, second: Real) -> Real:
    return np.minimum(first, second)


def maximum(first: Real, second: Real) -> Real:
    return np.maximum(first, second)


def where(condition: Any, if_true: Real, if_false: Real) -> Real:
    return np.where(condition, if_true, if_false)[()]


def fraction(x: Real) -> Real:
    """What is left of x above the integer below it."""
    return x - np.floor(x)


def _constant(value: float) -> Any:
    return ir.Constant(VECTOR, [value] * WIDTH)


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _polynomial(builder: Any, x: Any, terms: list[float]) -> Any:
    """Horner's rule on the even and the odd terms side by side, which halves the wait."""
    square = builder.fmul(x, x)
    halves = []
    for half in (terms[1::2], terms[0::2]):
        total = _constant(half[-1])
        for term in reversed(half[:-1]):
            total = call_llvm(builder, "fmuladd", total, square, _constant(term))
        halves.append(total)
    return call_llvm(builder, "fmuladd", halves[0], x, halves[1])


def _emit_exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^k exp(r), with |r| at most ln(2)/2."""
    rounded = call_llvm(builder, "fmuladd", x, _constant(1 / math.log(2)), _constant(_ROUNDER))
    k = builder.fsub(rounded, _constant(_ROUNDER))
    for part in (_LN2_HIGH, _LN2_LOW):
        x = call_llvm(builder, "fmuladd", k, _constant(-part), x)
    scale = builder.shl(builder.bitcast(rounded, _INTEGERS), _integers(52))
    return builder.bitcast(builder.add(builder.bitcast(_polynomial(builder, x, _EXP_TERMS), _INTEGERS), scale), VECTOR)


def _emit_log(builder: Any, x: Any, x_less_one: Any = None) -> Any:
    """ln(2^k m) = k ln 2 + 2 atanh((m - 1) / (m + 1)), with m between √½ and √2."""
    bits = builder.bitcast(x, _INTEGERS)
    k = builder.ashr(builder.sub(bits, builder.bitcast(_constant(math.sqrt(0.5)), _INTEGERS)), _integers(52))
    m = builder.bitcast(builder.sub(bits, builder.shl(k, _integers(52))), VECTOR)
    excess = builder.fsub(m, _constant(1.0))
    if x_less_one is not None:
        excess = builder.select(builder.icmp_signed("==", k, _integers(0)), x_less_one, excess)
    s = builder.fdiv(excess, builder.fadd(m, _constant(1.0)))
    rounder = _constant(_ROUNDER)
    k = builder.fsub(builder.bitcast(builder.add(k, builder.bitcast(rounder, _INTEGERS)), VECTOR), rounder)
    series = _polynomial(builder, builder.fmul(s, s), _ATANH_TERMS)
    return call_llvm(builder, "fmuladd", s, series, builder.fmul(k, _constant(math.log(2))))


def _chooser(symbol: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.select(builder.fcmp_ordered(symbol, first, second), first, second)


def _libm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *numbers: Any) -> Any:
        signature = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(numbers))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), numbers)

    return emit


_floor = _libm("llvm.floor.f64")
define(exp, 1, _emit_exp, _libm("llvm.exp.f64"))
define(log, 1, _emit_log, _libm("llvm.log.f64"))
define(log1p, 1, lambda b, x: _emit_log(b, b.fadd(x, _constant(1.0)), x), _libm("log1p"))
define(power, 2, lambda b, x, y: _emit_exp(b, b.fmul(y, _emit_log(b, x))), _libm("llvm.pow.f64"))
define(fraction, 1, lambda b, x: b.fsub(x, call_llvm(b, "floor", x)), lambda b, x: b.fsub(x, _floor(b, x)))
define(minimum, 2, _chooser("<"), _chooser("<"))
define(maximum, 2, _chooser(">"), _chooser(">"))
define(where, 3, ir.IRBuilder.select, ir.IRBuilder.select)

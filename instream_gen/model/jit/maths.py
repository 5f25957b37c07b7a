"""Functions of a float or of lanes. For lanes, exp and log are inlined polynomials, good to about 1e-14."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from instream_gen.model.jit.lanes import VECTOR, WIDTH, Emitter, Real, call_llvm, define

# ln 2 in two parts. The first has so few bits that any whole multiple of it is exact.
_LN2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LN2_LOW = -4.2009150726810846e-11
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # adding it leaves the nearest integer in the low bits
_EXP_TERMS = [1 / math.factorial(n) for n in range(12)]
_ATANH_TERMS = [2 / (2 * n + 1) for n in range(10)]


def exp(x: Real) -> Real:
    """For lanes, x must lie within ±700."""
    return np.exp(x)


def power(base: Real, exponent: float) -> Real:
    """For lanes, the base must be positive."""
    return np.power(base, exponent)


def log_ratio(above: Real, below: Real) -> Real:
    """ln(above / below), for positive numbers, with one division in all."""
    return np.log(above / below)


def log1p_ratio(above: Real, below: Real) -> Real:
    """ln((1 + above) / (1 + below)), accurate for tiny numbers too."""
    return np.log1p(above) - np.log1p(below)


def minimum(first: Real, second: Real) -> Real:
    return np.minimum(first, second)


def maximum(first: Real, second: Real) -> Real:
    return np.maximum(first, second)


def where(condition: Any, if_true: Real, if_false: Real) -> Real:
    return np.asarray(np.where(condition, if_true, if_false))[()]


def fraction(x: Real) -> Real:
    """What is left of x above the integer below it."""
    return x - np.floor(x)


def _like(model: Any, value: float) -> Any:
    return ir.Constant(model.type, [value] * WIDTH if isinstance(model.type, ir.VectorType) else value)


def _bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.VectorType(ir.IntType(64), WIDTH) if x.type == VECTOR else ir.IntType(64))


def _times_two_to(builder: Any, x: Any, k: Any) -> Any:
    return builder.bitcast(builder.add(_bits(builder, x), builder.shl(k, _like(k, _MANTISSA_BITS))), x.type)


def _polynomial(builder: Any, x: Any, terms: list[float]) -> Any:
    """Horner's rule on the even and the odd terms side by side, which halves the wait."""
    square = builder.fmul(x, x)
    halves = []
    for half in (terms[1::2], terms[0::2]):
        total = _like(x, half[-1])
        for term in reversed(half[:-1]):
            total = call_llvm(builder, "fmuladd", total, square, _like(x, term))
        halves.append(total)
    return call_llvm(builder, "fmuladd", halves[0], x, halves[1])


def _emit_exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^k exp(r), with |r| at most ln(2)/2."""
    rounded = call_llvm(builder, "fmuladd", x, _like(x, 1 / math.log(2)), _like(x, _ROUNDER))
    k = builder.fsub(rounded, _like(x, _ROUNDER))
    for part in (_LN2_HIGH, _LN2_LOW):
        x = call_llvm(builder, "fmuladd", k, _like(x, -part), x)
    return _times_two_to(builder, _polynomial(builder, x, _EXP_TERMS), _bits(builder, rounded))


def _emit_log_ratio(builder: Any, above: Any, below: Any, exact_difference: Any = None) -> Any:
    """ln(a / b) = k ln 2 + 2 atanh((a - c) / (a + c)), where c = 2^k b is within a factor of 1.5 of a."""
    gap = builder.sub(_bits(builder, above), _bits(builder, below))
    k = builder.ashr(builder.add(gap, _like(gap, 1 << (_MANTISSA_BITS - 1))), _like(gap, _MANTISSA_BITS))
    near = _times_two_to(builder, below, k)
    difference = builder.fsub(above, near)
    if exact_difference is not None:
        difference = builder.select(builder.icmp_signed("==", k, _like(k, 0)), exact_difference, difference)
    s = builder.fdiv(difference, builder.fadd(above, near))
    rounder = _like(s, _ROUNDER)
    k = builder.fsub(builder.bitcast(builder.add(k, _bits(builder, rounder)), s.type), rounder)
    series = _polynomial(builder, builder.fmul(s, s), _ATANH_TERMS)
    return call_llvm(builder, "fmuladd", s, series, builder.fmul(k, _like(s, math.log(2))))


def _emit_log1p_ratio(builder: Any, above: Any, below: Any) -> Any:
    one = _like(above, 1.0)
    return _emit_log_ratio(builder, builder.fadd(one, above), builder.fadd(one, below), builder.fsub(above, below))


def _emit_power(builder: Any, base: Any, exponent: Any) -> Any:
    return _emit_exp(builder, builder.fmul(exponent, _emit_log_ratio(builder, base, _like(base, 1.0))))


def _chooser(symbol: str) -> Emitter:
    return lambda builder, first, second: builder.select(builder.fcmp_ordered(symbol, first, second), first, second)


define(exp, 1, _emit_exp, lambda builder, x: call_llvm(builder, "exp", x))
define(power, 2, _emit_power, lambda builder, x, y: call_llvm(builder, "pow", x, y))
for _function, _arity, _emit in (
    (log_ratio, 2, _emit_log_ratio),
    (log1p_ratio, 2, _emit_log1p_ratio),
    (minimum, 2, _chooser("<")),
    (maximum, 2, _chooser(">")),
    (where, 3, ir.IRBuilder.select),
    (fraction, 1, lambda builder, x: builder.fsub(x, call_llvm(builder, "floor", x))),
):
    define(_function, _arity, _emit, _emit)

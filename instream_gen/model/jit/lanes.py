"""Lanes: WIDTH numbers that compiled code treats as one, so that `2 * lengths` is one vector operation.

LLVM splits the vectors to suit the processor, and nothing hangs on its loop vectoriser. Uncompiled, lanes are NumPy
arrays, so the Python body of each function says what its compiled form does.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
Real = Any  # a float, or lanes of floats

DOUBLE, INDEX = ir.DoubleType(), ir.IntType(32)
VECTOR = ir.VectorType(DOUBLE, WIDTH)


class LanesType(types.Type):
    pass


LANES, MASK = LanesType("Lanes"), LanesType("Mask")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR if kind == LANES else ir.VectorType(ir.IntType(1), WIDTH))


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, len(picks)), picks))


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, and a single number repeated."""
    if isinstance(kind, LanesType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), number, INDEX(0))
    return shuffle(builder, first, first, [0] * WIDTH)


Emitter = Callable[..., Any]


def define(
    function: Callable[..., Any], arity: int, emit: Emitter, emit_one: Emitter | None = None, result: Any = LANES
) -> None:
    """Compile `function` as `emit(builder, *vectors)` if any argument is lanes, and else as `emit_one`."""

    def type_of(*kinds: Any) -> Any:
        if not all(isinstance(kind, LanesType | types.Float | types.Integer | types.Boolean) for kind in kinds):
            return None
        if any(isinstance(kind, LanesType) for kind in kinds):
            return result
        return types.float64 if emit_one else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = list(zip(values, signature.args, strict=True))
        if emit_one and signature.return_type == types.float64:
            numbers = [
                v if kind == types.boolean else context.cast(builder, v, kind, types.float64) for v, kind in pairs
            ]
            return emit_one(builder, *numbers)
        return emit(builder, *(as_vector(context, builder, *pair) for pair in pairs))

    typers = {1: lambda a: type_of(a), 2: lambda a, b: type_of(a, b), 3: lambda a, b, c: type_of(a, b, c)}
    type_callable(function)(lambda context: typers[arity])
    if emit_one:
        lower_builtin(function, *[types.Any] * arity)(lower)
        return
    # Python's own operators keep their meaning for every other type.
    for pattern in product((LanesType, types.Number), repeat=arity):
        if LanesType in pattern:
            lower_builtin(function, *pattern)(lower)


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    name = f"llvm.{name}.v{WIDTH}f64" if kind == VECTOR else f"llvm.{name}.f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _operator, _method in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    define(getattr(operator, _operator), 2, getattr(ir.IRBuilder, _method))
for _operator, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    define(getattr(operator, _operator), 2, _comparison(_symbol), result=MASK)
define(operator.and_, 2, ir.IRBuilder.and_, result=MASK)
define(operator.or_, 2, ir.IRBuilder.or_, result=MASK)
define(operator.neg, 1, ir.IRBuilder.fneg)
define(abs, 1, lambda builder, x: call_llvm(builder, "fabs", x))


def lanes_of(array: np.ndarray, first: int = 0) -> Real:
    """WIDTH floats of `array`."""
    return array[first : first + WIDTH].copy()


def store(array: np.ndarray, lanes: Real) -> None:
    array[: len(lanes)] = lanes


def bits_of(mask: Any) -> int:
    """Bit n is set if lane n is true."""
    return sum(int(flag) << lane for lane, flag in enumerate(mask))


def _vector_pointer(context: Any, builder: Any, kind: Any, array: Any, first: Any = None) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first or INDEX(0)]), VECTOR.as_pointer())


def _is_floats(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float64, 1, "C")


type_callable(lanes_of)(lambda context: lambda array, first=None: LANES if _is_floats(array) else None)
type_callable(store)(lambda context: lambda array, lanes: types.none if _is_floats(array) and lanes == LANES else None)
type_callable(bits_of)(lambda context: lambda mask: types.intp if mask == MASK else None)


@lower_builtin(lanes_of, types.Array)
@lower_builtin(lanes_of, types.Array, types.Integer)
def _lower_lanes_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_vector_pointer(context, builder, signature.args[0], *values), align=8)


@lower_builtin(store, types.Array, LanesType)
def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[1], _vector_pointer(context, builder, signature.args[0], values[0]), align=8)
    return context.get_dummy_value()


@lower_builtin(bits_of, LanesType)
def _lower_bits_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), cgutils.intp_t)

"""SIMD instructions for Numba: short vectors of single-precision numbers, with arithmetic, ``max`` and ``min``.

Left to itself, Numba keeps a sum of rows in memory and tests the rows for overlap at every call. A value of
this type stays in registers. LLVM maps it to whatever vector instructions the processor has.
Arrays must be contiguous float32, and offsets count elements from the start and are not checked.
"""

from __future__ import annotations

import inspect
import math
import operator
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ecofit.core.compiling import compiled

WIDTH = 32
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_CACHE_LINE = 16
_LOG_2 = math.log(2)

# These kernels make no arrays, and so can do without counting references to them, which is slow.
kernel = compiled(fastmath=True, error_model="numpy", _nrt=False)


class _VectorType(types.Type):
    def __init__(self) -> None:
        # The cache of compiled code sees this name, but not which operators a kernel uses.
        super().__init__(name=f"vector_{zlib.crc32(inspect.getsource(sys.modules[__name__]).encode())}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_vector = _VectorType()


def empty_vectors(count: int) -> Any:
    """Room for ``count`` vectors, none of which starts within a cache line."""
    room = np.empty(count * WIDTH + _CACHE_LINE, dtype=np.float32)
    return room[-room.ctypes.data // room.itemsize % _CACHE_LINE :][: count * WIDTH]


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _vector:
        return value
    empty, single = _FLOATS(ir.Undefined), context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(empty, single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _INTEGERS(None))


def _define(operation: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Between two vectors, or a vector and a number."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return instruction(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    type_callable(operation)(lambda _: lambda left, right: _vector if _vector in (left, right) else None)
    for kinds in ((_vector, _vector), (_vector, types.Number), (types.Number, _vector)):
        lower_builtin(operation, *kinds)(lower)


for _operation in (operator.add, operator.iadd):
    _define(_operation, lambda builder, a, b: builder.fadd(a, b, flags=("contract",)))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=("contract",)))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=("contract",)))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _vector(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _vector), build


@intrinsic
def filled_with(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_vector(context, builder, arguments[0], types.float32)

    return _vector(types.float32), build


@intrinsic
def where_above(typing: Any, value: Any, floor: Any, kept: Any) -> Any:
    """``kept`` where ``value`` is above the number ``floor``, and 0 elsewhere."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(
            ">", arguments[0], _as_vector(context, builder, arguments[1], types.float32)
        )
        return builder.select(above, arguments[2], _FLOATS(None))

    return _vector(_vector, types.float32, _vector), build


@intrinsic
def any_above(typing: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_vector, _vector), build


@intrinsic
def binary_exponent(typing: Any, value: Any) -> Any:
    """⌊log₂⌋ of positive numbers, and −127 for 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.lshr(builder.bitcast(arguments[0], _INTEGERS), _INTEGERS([23] * WIDTH))
        return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _FLOATS)

    return _vector(_vector), build


@intrinsic
def power_of_two(typing: Any, value: Any) -> Any:
    """2 to the whole part of numbers from −126 to 127."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.add(builder.fptosi(arguments[0], _INTEGERS), _INTEGERS([127] * WIDTH))
        return builder.bitcast(builder.shl(biased, _INTEGERS([23] * WIDTH)), _FLOATS)

    return _vector(_vector), build


@kernel
def _exp(value: Any) -> Any:
    """To 1 part in 10⁶, and 0 below −36, so that no product is a subnormal number, which processors are slow with."""
    bounded = min(max(value, -36.0), 36.0)
    whole = power_of_two(bounded * (1 / _LOG_2) + 60.5) * 2.0**-60
    u = bounded - binary_exponent(whole) * _LOG_2
    rest = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720))))))
    return where_above(value, -36.0, whole * rest)


@kernel
def _log(value: Any) -> Any:
    """To within 10⁻⁶. That of 0 is taken as −10⁶."""
    twos = binary_exponent(value * math.sqrt(2))
    ratio = 1 - 2 / (value * power_of_two(0 - twos) + 1)
    square = ratio * ratio
    found = twos * _LOG_2 + ratio * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    return where_above(value, 0.0, found) + where_above(0 - value, -1e-37, filled_with(-1e6))


# Private kernels get no entry from Python, which could not pass a vector.
exp, log = _exp, _log

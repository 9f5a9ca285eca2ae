"""SIMD instructions for Numba: short vectors of single-precision numbers.

Left to itself, Numba keeps a sum of rows in memory and tests the rows for overlap at every call. A value of
this type stays in registers. LLVM maps it to whatever vector instructions the processor has.
Arrays must be contiguous float32, and offsets count elements from the start and are not checked.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 32
_MACHINE_TYPE = ir.VectorType(ir.FloatType(), WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ecofit_vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _MACHINE_TYPE)


_vector = _VectorType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _MACHINE_TYPE.as_pointer())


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
        empty, position = _MACHINE_TYPE(ir.Undefined), ir.IntType(32)
        first = builder.insert_element(empty, arguments[0], position(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(position, WIDTH)(None))

    return _vector(types.float32), build


@intrinsic
def add(typing: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("contract",))

    return _vector(_vector, _vector), build


@intrinsic
def multiply(typing: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments, flags=("contract",))

    return _vector(_vector, _vector), build


@intrinsic
def zero_below(typing: Any, value: Any, floor: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), arguments[0], _MACHINE_TYPE(None))

    return _vector(_vector, _vector), build

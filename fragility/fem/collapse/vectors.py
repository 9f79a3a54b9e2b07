"""The operations of `lanes` on all 16 realisations at once, written in LLVM's intermediate representation.

Importing this module teaches Numba those operations for arrays (row, lane). A row is LLVM's generic vector, which the
compiler maps to whatever the machine has: one AVX-512 register, two of AVX2, or four of SSE or NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fragility.fem.collapse.lanes import LANES, larger, load, smaller, spread, sqrt, store

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _has_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 2 and array.layout == "C"


type_callable(load)(lambda _: lambda array, row: _lanes if _has_lanes(array) else None)
type_callable(store)(lambda _: lambda array, row, value: types.void if _has_lanes(array) else None)
type_callable(spread)(lambda _: lambda array, number: _lanes if _has_lanes(array) else None)
type_callable(sqrt)(lambda _: lambda value: _lanes if value == _lanes else None)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


@lower_builtin(store, types.Array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = _vector(context, builder, arguments[2], signature.args[2])
    builder.store(vector, _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


@lower_builtin(spread, types.Array, types.Number)
def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _vector(context, builder, arguments[1], signature.args[1])


@lower_builtin(sqrt, _Lanes)
def _sqrt(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32"), arguments)


def _define(function: Any, instruction: Callable[..., Any]) -> None:
    """Let `function` take two vectors, or a vector and a number."""

    def typer(left, right):  # type: ignore[no-untyped-def]  # Numba compares this signature with the call's.
        return _lanes if _lanes in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = (_vector(context, builder, *each) for each in zip(arguments, signature.args, strict=True))
        return instruction(builder, *pair)

    type_callable(function)(lambda _: typer)
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *kinds)(generate)


_FUSED = ("contract",)
for _function in (operator.add, operator.iadd):
    _define(_function, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
for _function in (operator.sub, operator.isub):
    _define(_function, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(smaller, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))

"""SIMD: eight numbers at a time, for compiled loops that numba cannot vectorise by itself.

A `Vector` takes the arithmetic operators, comparisons and `abs`, and mixes with plain numbers.
`where`, `least`, `most` and `root` serve numbers and NumPy arrays too, so one formula serves all
three. LLVM fits the vectors to the processor. Nothing is reordered or fused, so each element rounds
as a number does.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

WIDTH = 8
Vector: TypeAlias = Any  # a SIMD vector in compiled code; in a formula also a number or an array
Emit: TypeAlias = Callable[..., Any]

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):
    def __init__(self, name: str, machine_type: ir.Type) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.machine_type)


VECTOR, _MASK = _VectorType("simd", DOUBLES), _VectorType("simd_mask", _FLAGS)


def shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    """Emit the vector of `picks` from two vectors laid end to end."""
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return builder.shuffle_vector(first, second, order)


def _call(builder: Any, name: str, value: Any) -> Any:
    suffix = f"v{WIDTH}f64" if value.type == DOUBLES else "f64"
    kind = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


def _operands(context: Any, builder: Any, kinds: Any, values: Any, wide: bool) -> list[Any]:
    """The values as doubles, each spread over a vector if `wide`. Masks stay as they are."""
    operands = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            value = context.cast(builder, value, kind, types.float64)
            if wide:
                value = builder.insert_element(DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
                value = shuffled(builder, value, value, [0] * WIDTH)
        operands.append(value)
    return operands


def _lowering(emit: Emit) -> Emit:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = any(
            isinstance(kind, _VectorType) for kind in (*signature.args, signature.return_type)
        )
        return emit(builder, *_operands(context, builder, signature.args, values, wide))

    return lower


def _define(function: Any, given: _VectorType, result: _VectorType, emit: Emit) -> None:
    """Teach numba a Python operator on one or two vectors."""
    if function in (operator.neg, abs):
        type_callable(function)(lambda _: lambda only: result if only == given else None)
        lower_builtin(function, _VectorType)(_lowering(emit))
        return
    type_callable(function)(lambda _: lambda a, b: result if given in (a, b) else None)
    for kinds in (
        (_VectorType, _VectorType),
        (_VectorType, types.Number),
        (types.Number, _VectorType),
    ):
        lower_builtin(function, *kinds)(_lowering(emit))


def _comparison(symbol: str) -> Emit:
    return lambda builder, first, second: builder.fcmp_ordered(symbol, first, second)


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), VECTOR, VECTOR, getattr(ir.IRBuilder, _emit))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), VECTOR, _MASK, _comparison(_symbol))
_define(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)
_define(operator.or_, _MASK, _MASK, ir.IRBuilder.or_)
_define(operator.neg, VECTOR, VECTOR, ir.IRBuilder.fneg)
_define(abs, VECTOR, VECTOR, lambda builder, value: _call(builder, "fabs", value))


def _chosen(symbol: str) -> Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """`number` in every element."""
    return VECTOR(number), _lowering(lambda builder, value: value)


def where(condition: Vector, chosen: Vector, otherwise: Vector) -> Vector:
    """`chosen` where `condition` holds."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return np.float64(chosen if condition else otherwise)


def least(first: Vector, second: Vector) -> Vector:
    """The smaller; `second` if `first` is NaN."""
    return np.fmin(first, second)


def most(first: Vector, second: Vector) -> Vector:
    """The larger; `second` if `first` is NaN."""
    return np.fmax(first, second)


def root(square: Vector) -> Vector:
    """The square root."""
    return np.sqrt(square)


def _wide(*kinds: Any) -> Any:
    return VECTOR if any(isinstance(kind, _VectorType) for kind in kinds) else types.float64


for _function, _typer, _lower in (
    (where, lambda a, b, c: _wide(a, b, c), ir.IRBuilder.select),
    (least, lambda a, b: _wide(a, b), _chosen("<")),
    (most, lambda a, b: _wide(a, b), _chosen(">")),
    (root, lambda a: _wide(a), lambda builder, value: _call(builder, "sqrt", value)),
):
    type_callable(_function)(lambda _, typer=_typer: typer)
    lower_builtin(_function, types.VarArg(types.Any))(_lowering(_lower))


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A whole number whose bit i is set if `mask` holds in element i."""

    def emit(builder: Any, flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), _lowering(emit)


@intrinsic
def highest(_: Any, values: Any) -> Any:
    """The largest of the elements, none of which is NaN."""

    def emit(builder: Any, vector: Any) -> Any:
        for turn in (4, 2, 1):
            turned = shuffled(builder, vector, vector, [element ^ turn for element in range(WIDTH)])
            vector = _chosen(">")(builder, vector, turned)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(values), _lowering(emit)


def anywhere(mask: Vector) -> bool:
    """Whether `mask` holds in any element."""
    return bool(np.any(mask))


@overload(anywhere, inline="always")
def _anywhere(mask):  # type: ignore[no-untyped-def]
    return (lambda mask: bits(mask) != 0) if mask == _MASK else (lambda mask: mask)

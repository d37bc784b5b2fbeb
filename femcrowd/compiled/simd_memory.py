"""Moves SIMD vectors to and from contiguous arrays.

Only `load` and `store` mind an array's end. The rest take `places`, a tuple of eight valid indices.
A table has four columns, so that one read fetches four facts about a vertex or a cell.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from femcrowd.arrays import Floats
from femcrowd.compiled.simd import DOUBLES, VECTOR, WIDTH, Vector, shuffled

_PLACES, _COLUMNS = types.UniTuple(types.int64, WIDTH), types.UniTuple(VECTOR, 4)
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_ROW = ir.VectorType(ir.DoubleType(), 4)
# The shuffles that turn eight rows into four columns.
_EVEN, _ODD = [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]
_FRONT, _BACK = [0, 1, 4, 5, 8, 9, 12, 13], [2, 3, 6, 7, 10, 11, 14, 15]
_PAIRS = ((0, 2), (1, 3), (4, 6), (5, 7))


def padded(values: np.ndarray, fill: Any, dtype: Any = None) -> np.ndarray:
    """A copy of `values`, with rows of `fill` added up to whole vectors."""
    result = np.full((-(-len(values) // WIDTH) * WIDTH, *values.shape[1:]), fill, dtype)
    result[: len(values)] = values
    return result


def new_table(rows: int) -> Floats:
    """Zeros in four columns, for `rows` up to whole vectors. No row spans two cache lines."""
    rows = -(-rows // WIDTH) * WIDTH
    room = np.zeros(4 * rows + 8)
    return room[-room.ctypes.data // 8 % 8 :][: 4 * rows].reshape(rows, 4)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(data, [builder.mul(index, _INDEX(4)) if kind.ndim == 2 else index])


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    places = cgutils.unpack_tuple(builder, values[1])
    return [_address(context, builder, signature.args[0], values[0], place) for place in places]


def _vector(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.VectorType(numbers[0].type, WIDTH)(ir.Undefined)
    for element, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _LANE(element))
    return vector


def _is_contiguous(array: Any, ndim: int = 1) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.ndim == ndim


def _window(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The address of the first element, the items from there to the end, and the vector's type."""
    kind, first = signature.args[0], values[1]
    count = builder.sub(context.make_array(kind)(context, builder, values[0]).nitems, first)
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    return _address(context, builder, kind, values[0], first), count, vector


@intrinsic
def load(_: Any, array: Any, first: Any) -> Any:
    """`array[first : first + 8]` of doubles or signed integers, with zeros past the end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, count, vector = _window(context, builder, signature, values)
        spare = builder.bitcast(cgutils.alloca_once(builder, vector), address.type)
        start = builder.block
        with builder.if_then(builder.icmp_signed("<", count, _INDEX(WIDTH)), likely=False):
            builder.store(vector(None), builder.bitcast(spare, vector.as_pointer()))
            is_within = builder.icmp_signed(">", count, _INDEX(0))
            cgutils.memcpy(builder, spare, address, builder.select(is_within, count, _INDEX(0)))
            copied = builder.block
        source = builder.phi(address.type)
        source.add_incoming(address, start)
        source.add_incoming(spare, copied)
        loaded = builder.load(builder.bitcast(source, vector.as_pointer()), align=1)
        return loaded if vector == DOUBLES else builder.sitofp(loaded, DOUBLES)

    return (VECTOR(array, types.int64), emit) if _is_contiguous(array) else None


@intrinsic
def unzipped(_: Any, front: Any, back: Any) -> Any:
    """The firsts and the seconds of the eight pairs that two `load`s have read."""
    both = types.UniTuple(VECTOR, 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (first, second), picks = values, [list(range(odd, 2 * WIDTH, 2)) for odd in (0, 1)]
        return context.make_tuple(
            builder, both, [shuffled(builder, first, second, p) for p in picks]
        )

    return both(front, back), emit


@intrinsic
def store(_: Any, array: Any, first: Any, numbers: Any) -> Any:
    """Set `array[first : first + 8]`, as far as it goes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, count, vector = _window(context, builder, signature, values)
        is_short = builder.icmp_signed("<", count, _INDEX(WIDTH))
        with builder.if_else(is_short, likely=False) as (short, whole):
            with short:
                spare = cgutils.alloca_once_value(builder, values[2])
                cgutils.memcpy(builder, address, builder.bitcast(spare, address.type), count)
            with whole:
                builder.store(values[2], builder.bitcast(address, vector.as_pointer()), align=1)

    return (types.none(array, types.int64, numbers), emit) if _is_contiguous(array) else None


@intrinsic
def places_from(_: Any, first: Any) -> Any:
    """Eight indices in a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [builder.add(values[0], _INDEX(element)) for element in range(WIDTH)]
        return context.make_tuple(builder, _PLACES, places)

    return _PLACES(types.int64), emit


@intrinsic
def places_in(_: Any, indices: Any, first: Any) -> Any:
    """`indices[first : first + 8]`, none of which is negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, indices, *values)
        loaded = [builder.load(builder.gep(address, [_INDEX(element)])) for element in range(WIDTH)]
        return context.make_tuple(builder, _PLACES, [builder.zext(n, _INDEX) for n in loaded])

    return (_PLACES(indices, types.int64), emit) if _is_contiguous(indices) else None


@intrinsic
def rounded_down(_: Any, numbers: Any) -> Any:
    """Numbers from 0 to 2³¹, rounded down: as places, and as a vector."""
    both = types.Tuple([_PLACES, VECTOR])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = builder.fptosi(values[0], ir.VectorType(_LANE, WIDTH))
        each = [builder.extract_element(whole, _LANE(element)) for element in range(WIDTH)]
        places = context.make_tuple(builder, _PLACES, [builder.zext(n, _INDEX) for n in each])
        return context.make_tuple(builder, both, [places, builder.sitofp(whole, DOUBLES)])

    return both(numbers), emit


@intrinsic
def gather(_: Any, array: Any, places: Any) -> Any:
    """`array[places]`, of doubles or signed integers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = map(builder.load, _addresses(context, builder, signature, values))
        loaded = _vector(builder, list(numbers))
        return loaded if loaded.type == DOUBLES else builder.sitofp(loaded, DOUBLES)

    return (VECTOR(array, _PLACES), emit) if _is_contiguous(array) else None


@intrinsic
def scatter(_: Any, array: Any, places: Any, numbers: Any) -> Any:
    """Set `array[places]`, of doubles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for element, address in enumerate(_addresses(context, builder, signature, values)):
            builder.store(builder.extract_element(values[2], _LANE(element)), address)

    return (types.none(array, _PLACES, numbers), emit) if _is_contiguous(array) else None


@intrinsic
def prefetch(_: Any, array: Any, places: Any) -> Any:
    """Have `array[places]` brought into the cache. `places` may be one index, and even invalid."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _LANE, _LANE, _LANE])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        indices = cgutils.unpack_tuple(builder, values[1]) if places == _PLACES else values[1:]
        for index in indices:
            address = builder.bitcast(_address(context, builder, array, values[0], index), pointer)
            builder.call(function, [address, _LANE(0), _LANE(3), _LANE(1)])

    return types.none(array, places if places == _PLACES else types.int64), emit


@intrinsic
def gather_rows(_: Any, table: Any, places: Any) -> Any:
    """The four columns of `table[places]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [
            builder.load(builder.bitcast(address, _ROW.as_pointer()), align=8)
            for address in _addresses(context, builder, signature, values)
        ]
        a, b, c, d = (shuffled(builder, rows[i], rows[j], list(range(WIDTH))) for i, j in _PAIRS)
        even, odd = (
            [shuffled(builder, a, b, p), shuffled(builder, c, d, p)] for p in (_EVEN, _ODD)
        )
        columns = [shuffled(builder, x, y, p) for p in (_FRONT, _BACK) for x, y in (even, odd)]
        return context.make_tuple(builder, _COLUMNS, columns)

    return (_COLUMNS(table, _PLACES), emit) if _is_contiguous(table, 2) else None


@intrinsic
def scatter_rows(_: Any, table: Any, places: Any, columns: Any) -> Any:
    """Set `table[places]` to a tuple of four columns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        a, b, c, d = cgutils.unpack_tuple(builder, values[2])
        fronts = [shuffled(builder, a, b, picks) for picks in (_EVEN, _ODD)]
        backs = [shuffled(builder, c, d, picks) for picks in (_EVEN, _ODD)]
        for element, address in enumerate(_addresses(context, builder, signature, values)):
            at, side = element - element % 2, element % 2
            row = shuffled(builder, fronts[side], backs[side], [at, at + 1, at + 8, at + 9])
            builder.store(row, builder.bitcast(address, _ROW.as_pointer()), align=8)

    return (types.none(table, _PLACES, _COLUMNS), emit) if _is_contiguous(table, 2) else None


def item(work: Floats, row: int, column: int) -> Vector:
    """`work[row, column]` of a contiguous array. In compiled code, a last axis is a vector."""
    return work[row, column]


def set_item(work: Floats, row: int, column: int, value: Vector) -> None:
    """Set what `item` reads."""
    work[row, column] = value


def _item_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    work = context.make_array(kind)(context, builder, values[0])
    row, column = (context.cast(builder, values[n], signature.args[n], types.int64) for n in (1, 2))
    first = work.data if kind.ndim == 2 else builder.bitcast(work.data, DOUBLES.as_pointer())
    columns = builder.extract_value(work.shape, 1)
    return builder.gep(first, [builder.add(builder.mul(row, columns), column)])


type_callable(item)(lambda _: lambda work, row, column: VECTOR if work.ndim == 3 else work.dtype)
type_callable(set_item)(lambda _: lambda work, row, column, value: types.none)


@lower_builtin(item, types.VarArg(types.Any))
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_item_address(context, builder, signature, values), align=8)


@lower_builtin(set_item, types.VarArg(types.Any))
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[3], _item_address(context, builder, signature, values), align=8)
    return context.get_dummy_value()

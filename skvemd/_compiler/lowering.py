"""Teach numba the short vectors of `simd`. Importing this module registers them.

It imports only numba's interface for extensions, since both ways of compiling need it.
"""

import copy
import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from skvemd._compiler import simd
from skvemd._compiler.simd import LANES, QUAD, SEARCH

_BIT, _I32, _I64, _F64 = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.DoubleType()

LOWERED_IN: dict[Callable[..., Any], str] = {}  # the module that says how a function compiles


class Vector(types.Type):
    """The numba type of an LLVM vector or, for a tile, of one such vector for each channel.

    Apart, the channels stay in their registers from one round of a loop to the next.
    """

    def __init__(self, element: str, size: int, n_channels: int = 0) -> None:
        self.element, self.size, self.n_channels = element, size, n_channels
        super().__init__(f"Vector({element}, {size}, {n_channels})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = {"int": _I64, "offset": _I64, "bool": _BIT}.get(vector.element, _F64)
        one = ir.VectorType(element, vector.size)
        whole = ir.ArrayType(one, vector.n_channels) if vector.n_channels else one
        super().__init__(manager, vector, whole)


_LANES, _QUAD = Vector("float", LANES), Vector("float", QUAD)
_TILE, _NARROW = Vector("float", LANES, QUAD), Vector("float", LANES, 3)
_INDEX, _OFFSETS = Vector("int", LANES), Vector("offset", LANES)


def check_index(context: Any, builder: Any, index: Any, length: Any) -> None:
    """Raise IndexError outside ``range(length)``, if numba's bounds checks are on."""
    if context.enable_boundscheck:
        with builder.if_then(builder.icmp_unsigned(">=", index, length), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


class _Call:
    """One call that is being lowered: its arguments, and ways to emit instructions."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = signature.args, signature.return_type

    def of_argument(self, position: int) -> "_Call":
        """Return the call with another argument as the array that it reads and writes."""
        other = copy.copy(self)
        other.types, other.values = self.types[position:], self.values[position:]
        return other

    def integer(self, position: int) -> Any:
        """Return an argument as int64."""
        value, kind = self.values[position], self.types[position]
        return self.context.cast(self.builder, value, kind, types.int64)

    def vector(self, position: int, like: Vector) -> Any:
        """Return an argument that is no tile. A scalar is repeated to the given type's size."""
        value, kind = self.values[position], self.types[position]
        if isinstance(kind, Vector):
            return value
        scalar = types.int64 if like.element == "int" else types.float64
        return self.splat(self.context.cast(self.builder, value, kind, scalar), like.size)

    def channels(self, position: int, like: Vector) -> list[Any]:
        """Return an argument as the vectors of a type. A narrow tile's fourth channel is zero."""
        value, n_wanted = self.values[position], like.n_channels or 1
        if not (n_given := getattr(self.types[position], "n_channels", 0)):
            return [self.vector(position, like)] * n_wanted
        given = [self.builder.extract_value(value, c) for c in range(n_given)]
        return [*given, given[0].type(None)][:n_wanted]

    def pack(self, channels: Sequence[Any]) -> Any:
        """Return the call's result, given as `channels` gives it."""
        if not self.result.n_channels:
            return channels[0]
        tile = ir.ArrayType(channels[0].type, len(channels))(ir.Undefined)
        for c, channel in enumerate(channels):
            tile = self.builder.insert_value(tile, channel, c)
        return tile

    def splat(self, scalar: Any, size: int) -> Any:
        """Repeat a scalar."""
        return self.shuffle(self.assemble([scalar]), [0] * size)

    def assemble(self, scalars: Sequence[Any]) -> Any:
        """Make a vector of scalars."""
        vector = ir.VectorType(scalars[0].type, len(scalars))(ir.Undefined)
        for i, scalar in enumerate(scalars):
            vector = self.builder.insert_element(vector, scalar, _I32(i))
        return vector

    def scalars(self, vector: Any) -> list[Any]:
        """Take a vector apart."""
        return [self.builder.extract_element(vector, _I32(i)) for i in range(vector.type.count)]

    def shuffle(self, first: Any, order: Sequence[int], second: Any = None) -> Any:
        """Select elements of one vector, or of two laid end to end."""
        if second is None and list(order) == list(range(first.type.count)):
            return first
        mask = ir.VectorType(_I32, len(order))(list(order))
        return self.builder.shuffle_vector(first, first if second is None else second, mask)

    def join(self, first: Any, second: Any) -> Any:
        """Lay two vectors end to end."""
        return self.shuffle(first, range(2 * first.type.count), second)

    def split(self, vector: Any, size: int) -> list[Any]:
        """Cut a vector into pieces of one size."""
        return [self.shuffle(vector, range(i, i + size)) for i in range(0, vector.type.count, size)]

    def transpose(self, rows: Sequence[Any]) -> list[Any]:
        """Transpose two 4 x 4 matrices that stand side by side, in eight shuffles."""
        even, odd = [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]
        low, high = [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]
        top, bottom = (
            [self.shuffle(rows[i], order, rows[i + 1]) for order in (even, odd)] for i in (0, 2)
        )
        return [self.shuffle(top[i], order, bottom[i]) for order in (low, high) for i in (0, 1)]

    def intrinsic(self, name: str, result: Any, *values: Any) -> Any:
        """Call a function of LLVM's, given the type of its result."""
        module, kinds = self.builder.module, [value.type for value in values]
        known = module.globals.get(name)
        function = known or ir.Function(module, ir.FunctionType(result, kinds), name)
        return self.builder.call(function, values)

    def fence(self, vector: Any) -> Any:
        """Keep LLVM from merging what made a vector with what uses it."""
        return self.intrinsic(f"llvm.arithmetic.fence.v{vector.type.count}f64", vector.type, vector)

    def field(self, name: str) -> Any:
        """Return the data, the shape or the number of items of the first argument, an array."""
        return self.context.data_model_manager[self.types[0]].get(
            self.builder, self.values[0], name
        )

    def row_length(self) -> Any:
        """Return the length of the array's last axis."""
        return self.builder.extract_value(self.field("shape"), self.types[0].ndim - 1)

    def offset(self, index: Any, scale: int, shift: int = 0) -> Any:
        """Return ``index * scale + shift``."""
        scaled = index if scale == 1 else self.builder.mul(index, _I64(scale))
        return self.builder.add(scaled, _I64(shift)) if shift else scaled

    def check(self, index: Any, length: Any) -> None:
        """See `check_index`."""
        check_index(self.context, self.builder, index, length)

    def address(self, offset: Any, size: int = 1) -> Any:
        """Point at `size` elements of the flattened array."""
        if self.context.enable_boundscheck:
            self.check(offset, self.field("nitems"))
            self.check(self.offset(offset, 1, size - 1), self.field("nitems"))
        pointer = self.builder.gep(self.field("data"), [offset], inbounds=True)
        if size == 1:
            return pointer
        element = self.context.get_data_type(self.types[0].dtype)
        return self.builder.bitcast(pointer, ir.VectorType(element, size).as_pointer())

    def read(self, offset: Any, size: int = 1) -> Any:
        """Load from the flattened array."""
        return self.builder.load(self.address(offset, size), align=4)

    def write(self, offset: Any, value: Any) -> None:
        """Store a vector in the flattened array."""
        self.builder.store(value, self.address(offset, value.type.count), align=4)


def _lowers(function: Callable[..., Any], n_arguments: int, result: Any) -> Callable[..., None]:
    """Register how a function compiles. `result` is its type, or finds it from the arguments'."""

    def resolve(*arguments: Any) -> Any:
        if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in arguments):
            return None
        return result if isinstance(result, types.Type) else result(*arguments)

    typers = [  # numba reads the typer's signature, so it cannot be *arguments
        lambda: resolve(),
        lambda a: resolve(a),
        lambda a, b: resolve(a, b),
        lambda a, b, c: resolve(a, b, c),
        lambda a, b, c, d: resolve(a, b, c, d),
    ]

    def register(emit: Callable[[_Call], Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            value = emit(_Call(context, builder, signature, values))
            return context.get_dummy_value() if value is None else value

        type_callable(function)(lambda context: typers[n_arguments])
        if function.__module__ != operator.add.__module__:
            LOWERED_IN[function] = emit.__module__
            lower_builtin(function, *[types.Any] * n_arguments)(lower)
        else:  # one of Python's operators: claim only what has a vector in it
            for pair in [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]:
                lower_builtin(function, *pair)(lower)

    return register


def _widest(*kinds: Any) -> Vector | None:
    vectors = [kind for kind in kinds if isinstance(kind, Vector)]
    return max(vectors, key=lambda vector: (vector == _NARROW, vector.n_channels), default=None)


def _register_arithmetic(name: str, instruction: str) -> None:
    def emit(call: _Call) -> Any:
        left, right = call.channels(0, call.result), call.channels(1, call.result)
        if call.result.element == "int":  # indices come from scalars and are used as scalars
            pairs = zip(call.scalars(left[0]), call.scalars(right[0]), strict=True)
            return call.assemble([getattr(call.builder, name)(*pair) for pair in pairs])
        operate = functools.partial(getattr(call.builder, instruction), flags=["contract"])
        return call.pack(list(map(operate, left, right)))

    _lowers(getattr(operator, name), 2, _widest)(emit)


def _register_comparison(name: str, symbol: str) -> None:
    def result(*kinds: Any) -> Vector | None:
        widest = _widest(*kinds)
        return None if widest is None else Vector("bool", widest.size, widest.n_channels)

    def emit(call: _Call) -> Any:
        compare = functools.partial(call.builder.fcmp_ordered, symbol)
        sides = call.channels(0, call.result), call.channels(1, call.result)
        return call.pack(list(map(compare, *sides)))

    _lowers(getattr(operator, name), 2, result)(emit)


for _pair in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _register_arithmetic(*_pair)
for _pair in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _register_comparison(*_pair)

_lowers(simd.lanes, 1, _LANES)(lambda call: call.vector(0, _LANES))
_lowers(simd.lane_numbers, 0, _LANES)(
    lambda _: ir.VectorType(_F64, LANES)([*map(float, range(LANES))])
)
_lowers(simd.narrow, 1, _NARROW)(lambda call: call.pack(call.channels(0, _NARROW)))
_lowers(simd.tile, 1, _TILE)(lambda call: call.pack(call.channels(0, _TILE)))


def _entry_type(array: Any, index: Any) -> Vector:
    return [_LANES, _LANES, _TILE, _NARROW][array.ndim - 1]


def _entry_size(call: _Call) -> int:
    return [1, LANES, QUAD * LANES, 3 * LANES][call.types[0].ndim - 1]


def _channel_offsets(call: _Call) -> list[Any]:
    first = call.offset(call.integer(1), size := _entry_size(call))
    return [call.offset(first, 1, shift) for shift in range(0, size, LANES)]


@_lowers(simd.load, 2, _entry_type)
def _load(call: _Call) -> Any:
    return call.pack([call.read(offset, LANES) for offset in _channel_offsets(call)])


@_lowers(simd.store, 3, types.none)
def _store(call: _Call) -> None:
    channels = call.channels(2, _entry_type(*call.types[:2]))
    for offset, channel in zip(_channel_offsets(call), channels, strict=True):
        call.write(offset, channel)


@_lowers(simd.load_positions, 2, _LANES)
def _load_positions(call: _Call) -> Any:
    return call.builder.sitofp(call.read(call.integer(1), LANES), ir.VectorType(_F64, LANES))


@_lowers(simd.fill_positions, 3, types.none)
def _fill_positions(call: _Call) -> None:
    call.write(call.integer(1), call.splat(call.builder.trunc(call.integer(2), _I32), LANES))


@_lowers(simd.pick, 2, _entry_type)
def _pick(call: _Call) -> Any:
    size, entries = max(_entry_size(call), LANES), call.scalars(call.values[1])
    scalars = [call.read(call.offset(entries[i % LANES], size, i)) for i in range(size)]
    return call.pack([call.assemble(scalars[i : i + LANES]) for i in range(0, size, LANES)])


@_lowers(simd.load_quad, 2, _QUAD)
def _load_quad(call: _Call) -> Any:
    return call.read(call.offset(call.integer(1), QUAD), QUAD)


@_lowers(simd.store_quad, 3, types.none)
def _store_quad(call: _Call) -> None:
    call.write(call.offset(call.integer(1), QUAD), call.vector(2, _QUAD))


@_lowers(simd.prefetch, 2, types.none)
def _prefetch(call: _Call) -> None:
    address = call.builder.gep(call.field("data"), [call.offset(call.integer(1), QUAD)])
    address = call.builder.bitcast(address, ir.IntType(8).as_pointer())
    call.intrinsic("llvm.prefetch.p0", ir.VoidType(), address, _I32(1), _I32(3), _I32(1))


@_lowers(simd.spread, 1, _TILE)
def _spread(call: _Call) -> Any:
    return call.pack([call.splat(scalar, LANES) for scalar in call.scalars(call.values[0])])


@_lowers(simd.column, 2, _INDEX)
def _column(call: _Call) -> Any:
    entries = call.scalars(call.values[1]) if call.types[1] == _INDEX else [call.integer(1)] * LANES
    length, values = call.row_length(), []
    for lane, entry in enumerate(entries):
        call.check(entry, length)
        value = call.read(call.builder.add(call.offset(length, lane), entry))
        values.append(call.builder.zext(value, _I64))
    return call.assemble(values)


@_lowers(simd.interleave, 3, types.none)
def _interleave(call: _Call) -> None:
    k, length = call.integer(1), call.row_length()
    call.check(call.offset(k, 1, LANES - 1), length)
    rows = [call.read(call.builder.add(call.offset(length, i), k), LANES) for i in range(LANES)]
    for apart, low in [
        (1, [0, 8, 1, 9, 4, 12, 5, 13]),
        (2, [0, 1, 8, 9, 4, 5, 12, 13]),
        (4, [0, 1, 2, 3, 8, 9, 10, 11]),
    ]:
        high = [i + max(apart, 2) for i in low]
        for i in (i for i in range(LANES) if not i & apart):
            pair = [call.shuffle(rows[i], order, rows[i + apart]) for order in (low, high)]
            rows[i], rows[i + apart] = pair
    out = call.of_argument(2)
    for i, source in enumerate([0, 2, 1, 3, 4, 6, 5, 7]):
        scaled = call.builder.mul(rows[source], call.splat(_I32(QUAD), LANES))
        out.write(call.offset(k, LANES, LANES * i), scaled)


@_lowers(simd.store_row, 3, types.none)
def _store_row(call: _Call) -> None:
    positions = call.builder.fptosi(call.values[2], ir.VectorType(_I32, LANES))
    scaled = call.builder.mul(positions, call.splat(_I32(QUAD), LANES))
    call.write(call.offset(call.integer(1), LANES), scaled)


@_lowers(simd.row, 2, _OFFSETS)
def _row(call: _Call) -> Any:
    entries = [call.read(call.offset(call.integer(1), LANES, lane)) for lane in range(LANES)]
    return call.assemble([call.builder.zext(entry, _I64) for entry in entries])


def _quad_offsets(call: _Call) -> list[Any]:
    """Return where each lane's row starts in an (n, 4) array."""
    scale = 1 if call.types[1] == _OFFSETS else QUAD
    return [call.offset(row, scale) for row in call.scalars(call.values[1])]


@_lowers(simd.row_positions, 2, _LANES)
def _row_positions(call: _Call) -> Any:
    entries = call.read(call.offset(call.integer(1), LANES), LANES)
    positions = call.builder.lshr(entries, call.splat(_I32(2), LANES))
    return call.builder.sitofp(positions, ir.VectorType(_F64, LANES))


@_lowers(
    simd.gather, 2, lambda array, rows: _TILE if array.ndim == 2 else {_INDEX: _LANES}.get(rows)
)
def _gather(call: _Call) -> Any:
    if call.result == _LANES:
        return call.assemble([call.read(row) for row in call.scalars(call.values[1])])
    quads = [call.read(offset, QUAD) for offset in _quad_offsets(call)]
    return call.pack(call.transpose([call.join(*quads[i::QUAD]) for i in range(QUAD)]))


@_lowers(simd.gather_first, 2, _LANES)
def _gather_first(call: _Call) -> Any:
    return call.assemble([call.read(offset) for offset in _quad_offsets(call)])


def _quads(call: _Call, channels: list[Any]) -> list[Any]:
    """Return the four channels of each lane."""
    # Without the fence LLVM would redo the transpose in many narrow shuffles.
    pairs = [call.split(call.fence(pair), QUAD) for pair in call.transpose(channels)]
    return [pair[half] for half in (0, 1) for pair in pairs]


@_lowers(simd.scatter_add, 3, types.none)
def _scatter_add(call: _Call) -> None:
    value, is_lanes = call.values[2], call.types[2] == _LANES
    parts = call.scalars(value) if is_lanes else _quads(call, call.channels(2, _TILE))
    for offset, part in zip(_quad_offsets(call), parts, strict=True):
        address = call.address(offset, 1 if is_lanes else QUAD)
        total = call.builder.fadd(call.builder.load(address, align=4), part)
        call.builder.store(total, address, align=4)


@_lowers(simd.scatter_add_pair, 4, types.none)
def _scatter_add_pair(call: _Call) -> None:
    """Transpose both tiles as one 8 x 8 matrix, in three rounds that take single instructions."""
    rows = [*call.channels(2, _TILE), *call.channels(3, _TILE)]
    for low, high in [
        ([0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
        *[([0, 1, 4, 5, 8, 9, 12, 13], [2, 3, 6, 7, 10, 11, 14, 15])] * 2,
    ]:
        pairs = list(zip(rows[::2], rows[1::2], strict=True))
        rows = [call.fence(call.shuffle(a, order, b)) for order in (low, high) for a, b in pairs]
    for offset, part in zip(_quad_offsets(call), rows, strict=True):
        call.write(offset, call.builder.fadd(call.read(offset, LANES), part))


def _total(call: _Call, terms: list[Any]) -> Any:
    while len(terms) > 1:
        half = len(terms) // 2
        sums = [call.builder.fadd(terms[i], terms[half + i]) for i in range(half)]
        terms = sums + terms[2 * half :]
    return terms[0]


@_lowers(simd.sum_channels, 1, _LANES)
def _sum_channels(call: _Call) -> Any:
    return _total(call, call.channels(0, call.types[0]))


@_lowers(simd.sum_lanes, 1, lambda value: types.float64 if value == _LANES else _QUAD)
def _sum_lanes(call: _Call) -> Any:
    if call.types[0] == _LANES:
        return _total(call, call.scalars(call.values[0]))
    pair = _total(call, call.transpose(call.channels(0, _TILE)))
    return _total(call, call.split(pair, QUAD))


@_lowers(simd.max_lanes, 1, types.float64)
def _max_lanes(call: _Call) -> Any:
    def larger(one: Any, other: Any) -> Any:
        return call.builder.select(call.builder.fcmp_ordered(">", one, other), one, other)

    return functools.reduce(larger, call.scalars(call.values[0]))


@_lowers(simd.where, 3, lambda condition, *_: Vector("float", condition.size))
def _where(call: _Call) -> Any:
    return call.builder.select(call.values[0], *(call.vector(i, call.result) for i in (1, 2)))


@_lowers(simd.root, 1, _LANES)
def _root(call: _Call) -> Any:
    return call.intrinsic(f"llvm.sqrt.v{LANES}f64", call.values[0].type, call.values[0])


@_lowers(simd.store_bits, 3, types.none)
def _store_bits(call: _Call) -> None:
    builder, byte, k = call.builder, ir.IntType(8), call.integer(1)
    call.check(k, call.offset(call.row_length(), 8))
    for row, bits in enumerate(call.channels(2, _TILE)):
        start = builder.bitcast(
            call.address(call.offset(call.row_length(), row)), byte.as_pointer()
        )
        builder.store(builder.bitcast(bits, byte), builder.gep(start, [k]))


@_lowers(simd.pack_bits, 1, types.int64)
def _pack_bits(call: _Call) -> Any:
    return call.builder.zext(call.builder.bitcast(call.values[0], ir.IntType(LANES)), _I64)


@_lowers(simd.append_bits, 4, types.int64)
def _append_bits(call: _Call) -> Any:
    count, word = call.integer(1), call.integer(2)
    first = call.builder.trunc(call.integer(3), _I32)
    call.address(count, 32)  # to check its bounds
    can_compress = "+avx512vbmi2" in call.context.codegen().magic_tuple()[-1]
    (_append_by_compressing if can_compress else _append_by_counting)(call, count, word, first)
    return call.builder.add(count, call.builder.ctpop(word))


def _append_by_compressing(call: _Call, count: Any, word: Any, first: Any) -> None:
    builder, bytes_ = call.builder, ir.VectorType(ir.IntType(8), 64)
    mask = builder.bitcast(word, ir.VectorType(_BIT, 64))
    name = "llvm.x86.avx512.mask.compress.v64i8"
    packed = call.intrinsic(name, bytes_, bytes_(list(range(64))), bytes_([64] * 64), mask)
    for half, offsets in enumerate(call.split(packed, 16)[:2]):
        positions = builder.add(
            builder.zext(offsets, ir.VectorType(_I32, 16)), call.splat(first, 16)
        )
        call.write(call.offset(count, 1, 16 * half), positions)


def _append_by_counting(call: _Call, count: Any, word: Any, first: Any) -> None:
    """Count trailing zeros eight times a round, until no bit is left."""
    builder, before = call.builder, call.builder.block
    loop, after = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    index, bits = builder.phi(_I64), builder.phi(_I64)
    rest = bits
    for k in range(8):
        position = builder.add(first, builder.trunc(builder.cttz(rest, _BIT(0)), _I32))
        builder.store(position, call.address(call.offset(index, 1, k)))
        rest = builder.and_(rest, builder.sub(rest, _I64(1)))
    for phi, start, following in [(index, count, call.offset(index, 1, 8)), (bits, word, rest)]:
        phi.add_incoming(start, before)
        phi.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_unsigned("!=", rest, _I64(0)), loop, after)
    builder.position_at_end(after)


@_lowers(simd.count_leading, 3, types.int64)
def _count_leading(call: _Call) -> Any:
    builder = call.builder
    limit = call.splat(builder.trunc(call.integer(2), _I32), SEARCH)
    above = builder.icmp_signed(">", call.read(call.integer(1), SEARCH), limit)
    return builder.zext(builder.cttz(builder.bitcast(above, ir.IntType(SEARCH)), _BIT(0)), _I64)

"""The lane layout: one number for each of eight replications, handled as a single value.

In memory an array is (tile, time, lane). Python sees it as (tile, time) with the dtype `WIDE`. Inside a
kernel each element is an LLVM vector with the usual operators, so a kernel reads like the scalar formula,
keeps its sums in registers, and is vectorised by construction. No operation mixes lanes or reorders a
sum, which is why the numbers depend neither on the CPU nor on a replication's neighbours.

Very long samples use `NARROW`, one lane to a tile. The same kernels compile for it.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np

from mcsim.errors import RunError
from mcsim.kernels.recording.recorder import peek
from mcsim.versions import NUMBA

try:  # Numba does not promise to keep these, and mcsim cannot do without them
    from llvmlite import ir
    from numba.core import cgutils, types
    from numba.core.typeconv import Conversion
    from numba.core.typing.templates import AbstractTemplate, infer_global
    from numba.core.typing.templates import infer as infer_template
    from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model
except ImportError as error:
    raise RunError(
        f'mcsim cannot work with Numba {numba.__version__}: {error}.\nRun: pip install "{NUMBA}"'
    ) from None

LANES = 8
WIDE = np.dtype([("lanes", "f8", (LANES,))])
NARROW = np.dtype([("lanes", "f8", (1,))])

# Annotations for kernels. Their real types exist only inside Numba.
Lanes: TypeAlias = Any  # one float, 64-bit word or truth value for each lane
LaneArray: TypeAlias = Any  # an array with the dtype WIDE or NARROW
Array: TypeAlias = np.ndarray

_ELEMENT = {"real": ir.DoubleType(), "bits": ir.IntType(64), "mask": ir.IntType(1)}
_SCALAR = {"real": types.float64, "bits": types.uint64, "mask": types.boolean}
_PLAIN = (types.Number, types.Boolean)


class LanesType(types.Type):
    """Numba's type for a vector of lanes. A plain number converts to it by broadcasting."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind, self.width = kind, width
        super().__init__(f"{kind}x{width}")

    def of(self, kind: str) -> "LanesType":
        return LanesType(kind, self.width)

    @property
    def vector(self) -> Any:
        if self.kind == "mask" and self.width == 1:  # with AVX-512, LLVM can abort on a vector of one bit
            return _ELEMENT["mask"]
        return ir.VectorType(_ELEMENT[self.kind], self.width)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _PLAIN) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _PLAIN) else None


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    """Stored inside a packed struct, so that LLVM assumes no alignment of an array."""

    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)

    def get_data_type(self) -> Any:
        return ir.LiteralStructType([self.be_type], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.insert_value(ir.Constant(self.get_data_type(), ir.Undefined), value, 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.extract_value(value, 0)


def type_with_lanes(value: Any) -> Any:
    """Numba's type for an array of lanes, or for a tuple that holds one. It is None for any other value."""
    if isinstance(value, np.ndarray) and value.dtype in (WIDE, NARROW):
        layout = "C" if value.flags.c_contiguous else "A"
        return types.Array(LanesType("real", value.dtype.itemsize // 8), value.ndim, layout)
    if isinstance(value, tuple) and any(found := [type_with_lanes(item) for item in value]):
        items = [own or numba.typeof(item) for own, item in zip(found, value, strict=True)]
        return types.BaseTuple.from_types(items, type(value))
    return None


@lower_cast(types.Number, LanesType)
@lower_cast(types.Boolean, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, lanes: LanesType, value: Any) -> Any:
    value = context.cast(builder, value, source, _SCALAR[lanes.kind])
    if value.type == lanes.vector:
        return value
    blank = ir.Constant(lanes.vector, ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), lanes.width), None))


def _define(function: Any, takes: str, gives: str, emit: Callable[..., Any]) -> None:
    """Teach Numba `function` on lanes. `takes` names the kind of each argument; plain numbers broadcast."""
    kinds = takes.split()

    def infer(*arguments: Any) -> Any:
        lanes = [a for a in arguments if isinstance(a, LanesType)]
        fits = all(
            a.kind == kind if isinstance(a, LanesType) else isinstance(a, _PLAIN)
            for a, kind in zip(arguments, kinds, strict=True)
        )
        if not lanes or not fits:
            return None
        result = lanes[0].of(gives) if gives in _ELEMENT else getattr(types, gives)
        return result(*(lanes[0].of(kind) for kind in kinds))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(builder, *values)
        lone_bit = value.type == ir.VectorType(_ELEMENT["mask"], 1)
        return builder.extract_element(value, ir.IntType(32)(0)) if lone_bit else value

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return infer(*arguments) if len(arguments) == len(kinds) and not keywords else None

    infer_global(function, types.Function(infer_template(Template)))
    for width in (1, LANES):
        lower_builtin(function, *(LanesType(kind, width) for kind in kinds))(lower)


def _primitive(takes: str, gives: str, emit: Callable[..., Any]) -> Callable[..., Any]:
    def function(*arguments: Lanes) -> Lanes:
        raise TypeError("lane functions run only inside kernels")

    _define(function, takes, gives, emit)
    return function


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, *others: Any) -> Any:
        signature = ir.FunctionType(x.type, [x.type] * (1 + len(others)))
        declared = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.{name}.v{x.type.count}f64"
        )
        return builder.call(declared, [x, *others])

    return emit


def _recast(kind: str) -> Callable[..., Any]:
    return lambda builder, x: builder.bitcast(x, ir.VectorType(_ELEMENT[kind], x.type.count))


def _fold(instruction: str) -> Callable[..., Any]:
    """Combine the lanes pairwise, in a fixed order."""

    def emit(builder: Any, x: Any) -> Any:
        items = [builder.extract_element(x, ir.IntType(32)(i)) for i in range(x.type.count)]
        while half := len(items) // 2:
            items = [getattr(builder, instruction)(items[i], items[i + half]) for i in range(half)]
        return items[0]

    return emit


def _packed(builder: Any, mask: Any) -> Any:
    bits = mask if mask.type == _ELEMENT["mask"] else builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.zext(bits, _ELEMENT["bits"])


def _any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", _packed(builder, mask), _ELEMENT["bits"](0))


def _seldom(builder: Any, mask: Any) -> Any:
    bit = _ELEMENT["mask"]
    expect = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1"
    )
    return builder.call(expect, [_any(builder, mask), bit(0)])


def _define_operators() -> None:
    logic = {"and": "and_", "or": "or_", "xor": "xor"}
    instructions = {
        "real": {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"},
        "bits": {"add": "add", "sub": "sub", "mul": "mul", "lshift": "shl", "rshift": "lshr", **logic},
        "mask": logic,
    }
    for kind, table in instructions.items():
        for name, instruction in table.items():
            for method in (f"__{name}__", f"__i{name}__"):
                _define(getattr(operator, method), f"{kind} {kind}", kind, getattr(ir.IRBuilder, instruction))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define(getattr(operator, name), "real real", "mask", lambda b, x, y, s=sign: b.fcmp_ordered(s, x, y))
    _define(operator.ne, "real real", "mask", lambda b, x, y: b.fcmp_unordered("!=", x, y))
    _define(operator.eq, "bits bits", "mask", lambda b, x, y: b.icmp_unsigned("==", x, y))
    _define(operator.neg, "real", "real", lambda b, x: b.fneg(x))
    _define(operator.invert, "mask", "mask", lambda b, x: b.not_(x))
    _define(abs, "real", "real", _llvm("fabs"))


_define_operators()

sqrt = _primitive("real", "real", _llvm("sqrt"))
# These two may call the system's library, but their results are exact, and so the same everywhere.
round_down = _primitive("real", "real", _llvm("floor"))
remainder = _primitive("real real", "real", lambda b, x, y: b.frem(x, y))
# a * b + c, only for products that need no rounding. The CPU may then fuse the two steps, and no bit changes.
exact_product_plus = _primitive("real real real", "real", _llvm("fmuladd"))
where = _primitive("mask real real", "real", lambda b, mask, x, y: b.select(mask, x, y))
as_bits = _primitive("real", "bits", _recast("bits"))
as_real = _primitive("bits", "real", _recast("real"))
any_lane = _primitive("mask", "boolean", _any)
seldom_any = _primitive("mask", "boolean", _seldom)  # the same, with the hint that it is hardly ever true
lane_flags = _primitive("mask", "int64", _packed)  # a bit for each lane, from the lowest
lane_sum = _primitive("real", "float64", _fold("fadd"))
# These two take any lanes, only to learn their width.
lane_numbers = _primitive(
    "real",
    "bits",
    lambda b, x: ir.Constant(ir.VectorType(_ELEMENT["bits"], x.type.count), list(range(x.type.count))),
)
zeros_like = _primitive("real", "real", lambda b, x: ir.Constant(x.type, None))


def _shuffled(builder: Any, one: Any, other: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks))


def _joined(builder: Any, parts: list[Any]) -> Any:
    if not (half := len(parts) // 2):
        return parts[0]
    one, other = _joined(builder, parts[:half]), _joined(builder, parts[half:])
    return _shuffled(builder, one, other, list(range(2 * one.type.count)))


@intrinsic
def look_up_pair(typing: Any, table: Any, row: Any, t: Any, mask: Any) -> Any:
    """table[i] and table[i + 1] in each lane, where i is the bits of row[t] & mask. Both arrays are contiguous."""
    real, position, word = row.dtype, ir.IntType(32), ir.IntType(64)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entries, lanes = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 1)
        )
        words = builder.bitcast(builder.gep(lanes, [arguments[2]]), word.as_pointer())
        pair, parts = ir.VectorType(ir.DoubleType(), 2), []
        for lane in map(position, range(real.width)):
            index = builder.and_(builder.load(builder.gep(words, [lane])), arguments[3])
            parts.append(
                builder.load(builder.bitcast(builder.gep(entries, [index]), pair.as_pointer()), align=8)
            )
        # The even lanes' pairs are joined, and the odd lanes'. Interleaving those crosses no half of a register.
        even, odd = (_joined(builder, parts[i::2] or parts) for i in (0, 1))
        picks = ([lane - lane % 2 + i + lane % 2 * real.width for lane in range(real.width)] for i in (0, 1))
        both = [_shuffled(builder, even, odd, own) for own in picks]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(real, 2)(table, row, types.uintp, types.uint64), emit


@intrinsic
def first_flagged(typing: Any, flags: Any) -> Any:
    """The lowest lane among `lane_flags`."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(*values, _ELEMENT["mask"](0))


def _lane_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, vector = (
        context.make_array(signature.args[0])(context, builder, arguments[0]),
        LanesType("real", 1).vector,
    )
    lanes = builder.bitcast(builder.gep(row.data, [arguments[1]]), vector.as_pointer())
    return builder.gep(lanes, [arguments[2]])


@intrinsic
def get_lane(typing: Any, row: Any, t: Any, lane: Any) -> Any:
    """One lane of row[t], as lanes of width 1, for work that few lanes need. The row is contiguous."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_lane_address(context, builder, signature, arguments), align=8)

    return LanesType("real", 1)(row, types.intp, types.intp), emit


@intrinsic
def set_lane(typing: Any, row: Any, t: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _lane_address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(row, types.intp, types.intp, LanesType("real", 1)), emit


def numbers(array: LaneArray) -> Array:
    """A float view, with the lanes as a last axis."""
    peek()
    return array["lanes"]


def by_replication(array: LaneArray) -> Array:
    """(tile, ...) lanes as (replication, ...) floats."""
    return np.moveaxis(numbers(array), -1, 1).reshape(-1, *array.shape[1:])


def put_replications(array: LaneArray, values: Array) -> None:
    """Write (replication, ...) floats into (tile, ...) lanes. Spare lanes repeat the last replication."""
    target = np.moveaxis(numbers(array), -1, 1)
    spare = target.shape[0] * target.shape[1] - len(values)
    if spare:
        values = np.concatenate([values, np.repeat(values[-1:], spare, axis=0)])
    target[...] = values.reshape(target.shape)

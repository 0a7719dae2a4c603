"""Types and writes what kernels mostly consist of, without Numba's general search. It serves `pipeline.py`."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.core.ir_utils import get_definition, guard
from numba.core.lowering import Lower
from numba.np.arrayobj import populate_array

from mcsim.kernels.lanes import WIDE, LanesType

_SCALARS = (types.Number, types.Boolean, LanesType)

_typed: dict[tuple, Any] = {}
_lowered: dict[tuple, Any] = {}


def _allocation(function: Any, arguments: Any) -> Any:
    """The type of `np.empty(shape, dtype)`, or None for any other call. Numba would compile three functions for it."""
    if getattr(function, "typing_key", None) is not np.empty or len(arguments) != 2:
        return None
    shape, dtype = arguments
    sizes = tuple(shape) if isinstance(shape, types.BaseTuple) else (shape,)
    if not (isinstance(dtype, types.DTypeSpec) and all(isinstance(size, types.Integer) for size in sizes)):
        return None
    return types.Array(dtype.dtype, len(sizes), "C")


def _remembered(key: tuple, resolve: Callable[[], Any]) -> Any:
    """A signature. One that gives an array is found afresh, since Numba may refine it."""
    if (found := _typed.get(key)) is None:
        found = resolve()
        if found is not None and not isinstance(found.return_type, types.Array):
            _typed[key] = found
    return found


class QuickTyping:
    """Numba's typing context, which here remembers what it found out about operators and functions."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        resolve = self._context.resolve_function_type
        if isinstance(function, types.Dispatcher):
            # Numba would compile the callee again for each whole number that is written in a call.
            plain = (one.literal_type if isinstance(one, types.IntegerLiteral) else one for one in arguments)
            try:
                return resolve(function, tuple(plain), keywords)
            except TypingError:
                return resolve(function, arguments, keywords)
        if not keywords and (array := _allocation(function, arguments)):
            return array(*arguments)
        if keywords or not isinstance(function, types.Function | types.NumberClass):
            return resolve(function, arguments, keywords)
        return _remembered((function, *arguments), lambda: resolve(function, arguments, keywords))

    def resolve_setitem(self, *given: Any) -> Any:
        return _remembered(("setitem", *given), lambda: self._context.resolve_setitem(*given))


class QuickLower(Lower):
    """Writes arithmetic, loops, the elements of arrays, and new arrays."""

    def _read(self, variable: Any, wanted: Any) -> Any:
        return self.context.cast(
            self.builder, self.loadvar(variable.name), self.typeof(variable.name), wanted
        )

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        is_power = operation in (operator.pow, operator.ipow)  # Numba multiplies out a constant exponent
        if is_power or not all(isinstance(one, _SCALARS) for one in signature.args):
            return super().lower_binop(result, expression, operation)
        key, typing = (operation, *signature.args), self.context.typing_context
        if key not in _lowered:
            function = typing.resolve_value_type(operation)
            _lowered[key] = function, function.get_call_type(typing, signature.args, {})
        values = self._read(expression.lhs, signature.args[0]), self._read(expression.rhs, signature.args[1])
        value = self.context.get_function(*_lowered[key])(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def _element(self, variable: Any, index: Any) -> Any:
        """The address of one number in an array, or None if the index asks for anything else."""
        array, place, builder = self.typeof(variable.name), self.typeof(index.name), self.builder
        kinds = tuple(place) if isinstance(place, types.BaseTuple) else (place,)
        if (
            self.context.enable_boundscheck
            or not (isinstance(array, types.Array) and array.aligned and isinstance(array.dtype, _SCALARS))
            or len(kinds) != array.ndim
            or not all(isinstance(kind, types.Integer) for kind in kinds)
        ):
            return None
        model, whole = self.context.data_model_manager[array], self.loadvar(variable.name)
        data, shape, strides = (model.get_field_position(name) for name in ("data", "shape", "strides"))
        sizes = [builder.extract_value(whole, [shape, axis]) for axis in range(array.ndim)]
        steps = []
        if array.layout == "A":
            steps = [builder.extract_value(whole, [strides, axis]) for axis in range(array.ndim)]
        given, positions = self.loadvar(index.name), []
        values = cgutils.unpack_tuple(builder, given) if isinstance(place, types.BaseTuple) else [given]
        for value, kind, size in zip(values, kinds, sizes, strict=True):
            position = self.context.cast(builder, value, kind, types.intp if kind.signed else types.uintp)
            if kind.signed:  # a negative index counts from the end
                is_negative = builder.icmp_signed("<", position, position.type(0))
                position = builder.select(is_negative, builder.add(position, size), position)
            positions.append(position)
        start = builder.extract_value(whole, data)
        return cgutils.get_item_pointer2(self.context, builder, start, sizes, steps, array.layout, positions)

    def delvar(self, name: str) -> None:
        """A number holds no reference, so there is nothing to let go of."""
        if not isinstance(self.typeof(name), _SCALARS):
            super().delvar(name)

    def _counts_by_one(self, variable: Any) -> bool:
        """Whether it is a range with no step, or the iterator of one."""
        made = guard(get_definition, self.func_ir, variable)
        if getattr(made, "op", None) == "getiter":
            return self._counts_by_one(made.value)
        if getattr(made, "op", None) != "call" or made.vararg:
            return False
        return getattr(self.typeof(made.func.name), "typing_key", None) is range and len(made.args) < 3

    def _field(self, variable: Any, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(variable.name)]
        return self.builder.extract_value(self.loadvar(variable.name), model.get_field_position(name))

    def lower_expr(self, result: Any, expression: Any) -> Any:
        """A plain range becomes a plain loop, from which LLVM can tell that its index is not negative."""
        if expression.op not in ("getiter", "iternext") or not self._counts_by_one(expression.value):
            return super().lower_expr(result, expression)
        builder, stop = self.builder, self._field(expression.value, "stop")
        if expression.op == "getiter":
            start, made = self._field(expression.value, "start"), self.context.make_helper(builder, result)
            made.iter, made.stop, made.step = cgutils.alloca_once_value(builder, start), stop, stop.type(1)
            made.count = cgutils.alloca_once_value(builder, builder.sub(stop, start))  # for Numba's own next
            return made._getvalue()
        value = builder.load(place := self._field(expression.value, "iter"))
        builder.store(builder.add(value, value.type(1), flags=["nsw"]), place)
        return self.context.make_tuple(builder, result, [value, builder.icmp_signed("<", value, stop)])

    def lower_call(self, result: Any, expression: Any) -> Any:
        """A new array starts on a cache line, so that no vector of lanes straddles two."""
        signature, builder, context = self.fndesc.calltypes[expression], self.builder, self.context
        array = _allocation(self.typeof(expression.func.name), signature.args)
        if expression.kws or expression.vararg or array is None:
            return super().lower_call(result, expression)
        if isinstance(signature.args[0], types.BaseTuple):
            whole = self._read(expression.args[0], types.UniTuple(types.intp, array.ndim))
            shape = cgutils.unpack_tuple(builder, whole)
        else:
            shape = [self._read(expression.args[0], types.intp)]
        element = context.get_data_type(array.dtype)
        strides, is_impossible = [cgutils.intp_t(context.get_abi_sizeof(element))], cgutils.false_bit
        for size in reversed(shape):
            stride, overflows = cgutils.unpack_tuple(builder, builder.smul_with_overflow(strides[0], size), 2)
            is_impossible = builder.or_(
                is_impossible, builder.or_(overflows, cgutils.is_neg_int(builder, size))
            )
            strides.insert(0, stride)
        with builder.if_then(is_impossible, likely=False):
            context.call_conv.return_user_exc(builder, ValueError, ("no array has such a shape",))
        memory = context.nrt.meminfo_alloc_aligned_unchecked(builder, strides[0], WIDE.itemsize)
        cgutils.guard_memory_error(context, builder, memory, "there is no memory for a kernel's array")
        made = context.make_array(array)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), element.as_pointer())
        populate_array(made, data, shape, strides[1:], strides[-1], memory)
        return context.cast(builder, made._getvalue(), array, result)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._element(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        dtype = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, dtype, address)
        return self.context.cast(self.builder, value, dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype, given = self.typeof(array.name).dtype, signature.args[2]
        stored = self.context.cast(self.builder, self._read(value, given), given, dtype)
        return self.context.pack_value(self.builder, dtype, stored, address)

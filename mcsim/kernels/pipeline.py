"""Numba's compiler, less the work that kernels do not need. It changes how long compiling takes, and no number.

All of this rests on private parts of Numba, so a function that fails here goes to the usual compiler. These are
subclasses that only kernels use, and other users of Numba in the process see nothing of them.
"""

import logging
import operator
from types import CodeType, SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import cgutils, config, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.errors import ForceLiteralArg, TypingError
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from mcsim.kernels.lanes import LanesType

log = logging.getLogger("mcsim")

_SCALARS = (types.Number, types.Boolean, LanesType)
# Kernels have no `with` and no expressions of whole arrays, and few have a function inside them.
_IDLE_PASSES = ("with_lifting", "nopython_rewrites")
_CLOSURE_PASSES = ("inline_closure_likes", "make_function_op_code_to_jit_function")

_typed: dict[tuple, Any] = {}
_lowered: dict[tuple, Any] = {}


class _Typing:
    """Numba's typing context, which here remembers what it found out about operators."""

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
        name = getattr(function, "typing_key", function)
        if keywords or not (name is range or getattr(name, "__module__", None) == "_operator"):
            return resolve(function, arguments, keywords)
        if (found := _typed.get((function, *arguments))) is None:
            found = resolve(function, arguments, keywords)
            if found is not None and not isinstance(found.return_type, types.Array):
                _typed[(function, *arguments)] = found
        return found


class _Lower(Lower):
    """Writes arithmetic and the elements of arrays, which are most of a kernel, without Numba's general search."""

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


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "mcsim_lowering"
    lowering_class = _Lower


class _KernelCode(JITCodeLibrary):
    """A kernel is optimised once, as a whole, when its callees have joined it."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # it only unpacks Python's arguments, yet is longer than most kernels
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _tidy(self) -> None:
        """Inline the callees, move variables into registers, and drop the reference counts that cancel."""
        passes, builder = self._codegen._module_pass_manager(opt=0, loop_vectorize=False, slp_vectorize=False)
        passes.add_sroa_pass()
        passes.add_sccp_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def _optimize_final_module(self) -> None:
        self._tidy()
        options = llvm.create_pipeline_tuning_options(speed_level=int(config.OPT))
        options.loop_vectorization, options.slp_vectorization = config.LOOP_VECTORIZE, config.SLP_VECTORIZE
        # Lanes already give each turn of a loop enough work, and many loops have only as many turns as regressors.
        options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _CalleeCode(_KernelCode):
    """A function that only kernels call is copied into each of them, so it needs no machine code of its own."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no memory to write to

    def _optimize_final_module(self) -> None:
        self._tidy()

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class Pipeline(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except (TypingError, ForceLiteralArg):  # these are about the function, whatever compiles it
            raise
        except Exception as error:
            log.debug("Numba's usual compiler takes %s, after: %r", function.__qualname__, error)
            return Compiler(*self._arguments).compile_extra(function)

    def define_pipelines(self) -> Any:
        state = self.state
        code = _CalleeCode if state.flags.no_cpython_wrapper else _KernelCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        has_closures = any(isinstance(one, CodeType) for one in state.func_id.code.co_consts)
        idle = _IDLE_PASSES if has_closures else _IDLE_PASSES + _CLOSURE_PASSES
        (manager,) = super().define_pipelines()
        manager.passes = [
            (_Lowering if step is NativeLowering else step, description)
            for step, description in manager.passes
            if step.name() not in idle
        ]
        manager.finalize()
        return [manager]

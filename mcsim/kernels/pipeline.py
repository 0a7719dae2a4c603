"""Numba's compiler, less the work that kernels do not need. It changes how long compiling takes, and no number.

All of this rests on private parts of Numba, so a function that fails here goes to the usual compiler. These are
subclasses that only kernels use, and other users of Numba in the process see nothing of them.
"""

import logging
from types import CodeType, SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.errors import ForceLiteralArg, TypingError
from numba.core.typed_passes import NativeLowering

from mcsim.kernels.shortcuts import QuickLower, QuickTyping

log = logging.getLogger("mcsim")

# Kernels have no `with` and no expressions of whole arrays, and few have a function inside them.
_IDLE_PASSES = ("with_lifting", "nopython_rewrites")
_CLOSURE_PASSES = ("inline_closure_likes", "make_function_op_code_to_jit_function")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "mcsim_lowering"
    lowering_class = QuickLower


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
        state.typingctx = QuickTyping(state.typingctx)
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

"""Optimising each entry or kernel once, together with what is inlined into it.

numba optimises each function together with all that it calls, and emits machine code for it. Deep
in a call tree a loop is thus unrolled a dozen times over, which makes the first start take a minute
and the loop slower. Here what is inlined stays LLVM code, and only its last caller is optimised.
This leans on numba's private names; `jit` does without it if they fail.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager

from sqgpc.native.passes import PlainPasses


class _OptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # Clearing a short vector costs less than the call. llvmlite's own `add` refuses this.
            set.add(function.attributes, '"no-builtin-memset"')
        super().add_ir_module(module)

    def add_linking_library(self, library: Any) -> None:
        if library.name != "nrt":  # It counts references, and numba adds it to every function.
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"  # Lets LLVM drop numba's calling convention.
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        # Most loops here are short, so unrolling them only adds branches.
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _InlinedLibrary(_OptimisedLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # This keeps a copy of the code.
        # numba still stores the address of the function's environment in a global variable.
        variables = self._final_module.global_variables
        declarations = "\n".join(str(each) for each in variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly(declarations)
        super()._finalize_final_module()


class OptimisingCompiler(CompilerBase):  # type: ignore[misc]
    library_class = _OptimisedLibrary

    def define_pipelines(self) -> list[Any]:
        pipeline = PassManager("sqgpc")
        pipeline.add_pass(PlainPasses, "compile a kernel")
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class InlinedCompiler(OptimisingCompiler):
    library_class = _InlinedLibrary


# Python owns every array, so reference counting (_nrt) is pure cost.
_ENTRY = {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": OptimisingCompiler}
_KERNEL = _ENTRY | {"no_cpython_wrapper": True}
_INLINED = _KERNEL | {"forceinline": True, "pipeline_class": InlinedCompiler}
OPTIONS = {"entry": _ENTRY, "kernel": _KERNEL, "inlined": _INLINED}

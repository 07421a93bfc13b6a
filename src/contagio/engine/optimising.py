"""How much LLVM optimises. numba's own choices repeat work, and a user waits for it on the first run."""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """As numba does, but not for mere declarations. With lighter passes, the solver's lanes run half as fast."""
        module.data_layout = self._codegen._data_layout
        for function in _defined(module):
            passes, builder = self._codegen._function_pass_manager()
            passes.run(function, builder)


class _OnlyForLinking(_Library):
    """The code of a function that is linked into each caller, and is optimised and translated there.

    Doing both for the function itself too, and again at every level of calls, adds a quarter to the time to compile.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole = self._final_module  # type: ignore[has-type]
        self._final_module = whole.clone()
        for function in _defined(self._final_module):
            function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = whole


class _WithShortLoops(_Library):
    """Vectors and unrolling gain nothing in loops of a few turns, and they multiply the code."""

    def _optimize_final_module(self) -> None:
        for function in _defined(self._final_module):
            # Once a helper is private, LLVM can drop the many arrays of a tuple that it is given and does not use.
            if function.linkage == llvm.Linkage.linkonce_odr and "contagio" in function.name:
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _compiler_into(library: type[_Library], cached: bool) -> type:
    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            if cached:
                self.state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline


IN_FULL = _compiler_into(_Library, cached=True)
FOR_SHORT_LOOPS = _compiler_into(_WithShortLoops, cached=True)
FOR_LINKING = _compiler_into(_OnlyForLinking, cached=False)

"""Making a kernel run the same machine code whether it was just compiled or comes from the cache.

numba copies a callee into its caller and optimises that copy again, which may reorder a sum or fuse other products. It
leaves the copy's name public, so a call goes to whichever copy the process met first: the callee's own after compiling,
the caller's after loading. Their results differ in the last bit. Here every kernel calls its own copies.
"""

from collections.abc import Callable

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult

_COMPILED_FROM_PYTHON = "_ZN"  # how such names start; numba finds the functions of its own runtime by name


class _SelfContainedLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith(_COMPILED_FROM_PYTHON):
                function.linkage = Linkage.internal


class SelfContainedCompiler(Compiler):
    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        self.state.library = _SelfContainedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

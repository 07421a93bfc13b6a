"""The bridge to numba: solvers are compiled once, cached on disk, and call any model's kernel by its address."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.engine.code_cache import CodeCache
from contagio.engine.interrupts import holding_ctrl_c
from contagio.engine.optimising import FOR_LINKING, FOR_SHORT_LOOPS, IN_FULL

F = TypeVar("F", bound=Callable[..., Any])


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("contagio."):
            announce(_("Compiling the solver for this computer, which happens only once"))

    def on_end(self, event: Any) -> None:
        pass


numba.core.event.register("numba:compile", _Announcer())


_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F, pipeline: type = IN_FULL) -> F:
    """For a function that Python calls."""
    dispatcher = numba.njit(pipeline_class=pipeline, **_OPTIONS)(function)
    with suppress(RuntimeError):  # There is no folder that a cache can be written to.
        dispatcher._cache = CodeCache(function)
    return cast(F, holding_ctrl_c(dispatcher) if _may_return_arrays(function) else dispatcher)


def compiled_with_short_loops(function: F) -> F:
    return compiled(function, FOR_SHORT_LOOPS)


def _may_return_arrays(function: Callable[..., Any]) -> bool:
    return function.__annotations__.get("return") not in (None, bool, int, float)


def awaits_caching(dispatcher: Any) -> bool:
    """Whether a function is still to be compiled, and will then be cached on disk."""
    return not dispatcher.signatures and isinstance(dispatcher._cache, CodeCache) and dispatcher._cache.is_empty()


def in_place(function: F, **options: Any) -> F:
    """For a function that only compiled code calls, and that makes no array.

    It skips the counting of references, which is most of a short call's cost, and is compiled once, not once for
    each constant that it is called with.
    """
    dispatcher = numba.njit(_nrt=False, no_cpython_wrapper=True, pipeline_class=FOR_LINKING, **_OPTIONS, **options)(
        function
    )
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(F, dispatcher)


def fused(function: F) -> F:
    """For sums of products, in which a multiplication and an addition may be one operation."""
    return in_place(function, fastmath={"contract"})


def inlined(function: F) -> F:
    """For a few lines at the heart of a loop."""
    return in_place(function, forceinline=True)


def _call_kernel(_context: Any, address: Any, time: Any, states: Any, inputs: Any, out: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arrays = [context.make_array(signature.args[i])(context, builder, args[i]).data for i in range(1, 5)]
        kind = ir.FunctionType(ir.VoidType(), [*(array.type for array in arrays), ir.IntType(64)])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [*arrays, args[5]])

    return numba.void(address, time, states, inputs, out, width), generate


call_kernel: Callable[..., None] = intrinsic(_call_kernel)


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start loading the element at this flat index. It is only a hint, so any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        pointer = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [pointer, word(0), word(3), word(1)],
        )

    return numba.void(array, numba.int64), generate


prefetch: Callable[..., None] = intrinsic(_prefetch)

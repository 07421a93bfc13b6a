"""Compiling expressions to machine code for this processor, once each."""

import ctypes
import weakref
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, Literal

import llvmlite.binding as llvm

from contagio.base.arrays import Floats
from contagio.engine.llvm_text import tangent_kernel, value_kernel
from contagio.model.expressions import Node

VECTOR = 8
# The optimiser's time grows faster than the code, and past this it takes longer than most runs would save.
_MOST_LINES_TO_OPTIMISE = 10_000
Kind = Literal["single", "lanes", "tangents"]
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4, ctypes.c_int64)


class Kernel:
    """Machine code that stays valid while this object lives. llvm_text describes how it is called."""

    def __init__(self, assembly: str) -> None:
        target, processor, features = _host()
        effort = 2 if assembly.count("\n") <= _MOST_LINES_TO_OPTIMISE else 0
        machine = target.create_target_machine(cpu=processor, features=features, opt=effort, jit=True)
        context = llvm.create_context()
        module = llvm.parse_assembly(assembly, context=context)
        module.triple = machine.triple
        module.verify()
        engine = llvm.create_mcjit_compiler(module, machine)
        # Left to the collector of cycles, the context could end before the code in it, which crashes the process.
        weakref.finalize(self, _free, engine, context).atexit = False
        engine.finalize_object()
        self.address: int = engine.get_function_address("kernel")
        self._function = _SIGNATURE(self.address)

    def __call__(self, time: Floats, states: Floats, inputs: Floats, out: Floats) -> None:
        self.on(time, states, inputs, out)()

    def on(self, time: Floats, states: Floats, inputs: Floats, out: Floats) -> Callable[[], None]:
        """A call on these very arrays, which the caller keeps alive. Looking them up takes longer than a call does."""
        return partial(self._function, *(own.ctypes.data for own in (time, states, inputs, out)), len(time))


def _free(engine: Any, context: Any) -> None:
    engine.close()
    context.close()


@lru_cache(maxsize=256)
def compile_kernel(kind: Kind, outputs: tuple[Node, ...], states: tuple[str, ...], inputs: tuple[str, ...]) -> Kernel:
    write = tangent_kernel if kind == "tangents" else value_kernel
    return Kernel(write(outputs, states, inputs, 1 if kind == "single" else VECTOR))


def padded(lanes: int) -> int:
    return -(-lanes // VECTOR) * VECTOR


@cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.Target.from_triple(llvm.get_process_triple()), llvm.get_host_cpu_name(), features

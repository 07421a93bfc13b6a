import subprocess
import sys

PROGRAM = """
import gc
from contagio.engine.kernels import compile_kernel
from contagio.model.expressions import symbol

for power in range(2, 40):
    cycle = [compile_kernel("single", (symbol("X") * power,), ("X",), ())]
    cycle.append(cycle)
    compile_kernel.cache_clear()
    del cycle
    gc.collect()
print("survived")
"""


def test_machine_code_that_only_a_cycle_holds_is_freed_safely():
    """A long session forgets old models, and the collector then ends the objects of a cycle in any order."""
    assert subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True).stdout == "survived\n"

"""LLVM assembly for expressions.

Every kernel is `void kernel(t, states, inputs, out, width)`. Its arrays have one row for each name and `width`
lanes in a row. In a value kernel each lane is a separate run. In a tangent kernel lane 0 holds the values and
every other lane a directional derivative. Users' names never reach the assembly: only row numbers do.
"""

import struct
from collections.abc import Sequence

from contagio.model.expressions import ONE, TIME, ZERO, Node, depending_on, symbol, walk
from contagio.model.operations import slopes

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul"}
_PREDICATES = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "ceil": "ceil"}
_LARGEST_UNROLLED_POWER = 16
_SINGULAR = ("div", "pow", "sqrt", "log", "log10", "asin", "acos", "acosh", "atanh")


def value_kernel(outputs: Sequence[Node], states: Sequence[str], inputs: Sequence[str], vector: int) -> str:
    code = _Code(states, inputs)
    code.begin_lanes(vector)
    values = code.values(outputs)
    for row, output in enumerate(outputs):
        code.store(values[output], row)
    code.end_lanes()
    return code.finish()


def tangent_kernel(outputs: Sequence[Node], states: Sequence[str], inputs: Sequence[str], vector: int) -> str:
    code = _Code(states, inputs)
    active = depending_on(outputs, [*states, *inputs])
    terms = {
        node: [
            (slope, arg)
            for slope, arg in zip(slopes(node), node.args, strict=True)
            if arg in active and slope is not ZERO
        ]
        for node in walk(outputs)
        if node in active
    }
    scalars = code.values([*outputs, *(slope for pairs in terms.values() for slope, _arg in pairs)])
    for node, pairs in terms.items():
        if node.op in _SINGULAR:
            # An infinite slope, as of sqrt at 0, times a zero tangent must stay zero.
            scalars |= {slope: code.finite_or_zero(scalars[slope]) for slope, _arg in pairs if slope not in outputs}

    code.begin_lanes(vector)
    zero = code.constant(0.0)
    tangents: dict[Node, str] = {}
    for node, pairs in terms.items():
        if node.op == "symbol":
            tangents[node] = code.load(node)
        elif node.op == "if":
            test, *branches = node.args
            chosen = code.compare("une", code.splat(scalars[test]), zero)
            tangents[node] = code.select(chosen, *(tangents.get(branch, zero) for branch in branches))
        else:
            tangents[node] = zero
            for slope, arg in pairs:
                term = tangents[arg] if slope is ONE else code.binary("fmul", code.splat(scalars[slope]), tangents[arg])
                tangents[node] = term if tangents[node] == zero else code.binary("fadd", tangents[node], term)
    for row, output in enumerate(outputs):
        code.store(tangents.get(output, zero), row)
    code.end_lanes()

    for row, output in enumerate(outputs):
        code.store(scalars[output], row)
    return code.finish()


class _Code:
    """A kernel's body. It works on lane 0 alone, except between begin_lanes and end_lanes."""

    def __init__(self, states: Sequence[str], inputs: Sequence[str]) -> None:
        self.rows = {TIME: ("%t", 0)}
        self.rows |= {symbol(name): ("%states", row) for row, name in enumerate(states)}
        self.rows |= {symbol(name): ("%inputs", row) for row, name in enumerate(inputs)}
        self.lines = ["entry:"]
        self.declarations: dict[str, None] = {}
        self.vector = 1
        self.lane = "0"

    @property
    def real(self) -> str:
        return self.type("double")

    def type(self, element: str) -> str:
        return element if self.vector == 1 else f"<{self.vector} x {element}>"

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def begin_lanes(self, vector: int) -> None:
        self.lines += ["br label %lanes", "lanes:", "%lane = phi i64 [0, %entry], [%next, %lanes]"]
        self.vector = vector
        self.lane = "%lane"

    def end_lanes(self) -> None:
        self.lines += [
            f"%next = add i64 %lane, {self.vector}",
            "%more = icmp slt i64 %next, %width",
            "br i1 %more, label %lanes, label %done",
            "done:",
        ]
        self.vector = 1
        self.lane = "0"

    def finish(self) -> str:
        arrays = ", ".join(f"double* noalias %{name}" for name in ("t", "states", "inputs", "out"))
        opening = f"define void @kernel({arrays}, i64 %width) nounwind {{"
        return "\n".join([*self.declarations, opening, *self.lines, "ret void", "}"])

    def address(self, array: str, row: int) -> str:
        offset = self.emit(f"add i64 {self.emit(f'mul i64 %width, {row}')}, {self.lane}")
        pointer = self.emit(f"getelementptr double, double* {array}, i64 {offset}")
        return self.emit(f"bitcast double* {pointer} to {self.real}*")

    def load(self, node: Node) -> str:
        return self.emit(f"load {self.real}, {self.real}* {self.address(*self.rows[node])}, align 8")

    def store(self, value: str, row: int) -> None:
        self.lines.append(f"store {self.real} {value}, {self.real}* {self.address('%out', row)}, align 8")

    def constant(self, value: float) -> str:
        bits = "0x" + struct.pack(">d", value).hex()
        return bits if self.vector == 1 else f"<{', '.join([f'double {bits}'] * self.vector)}>"

    def splat(self, scalar: str) -> str:
        first = self.emit(f"insertelement {self.real} undef, double {scalar}, i32 0")
        return self.emit(f"shufflevector {self.real} {first}, {self.real} undef, {self.type('i32')} zeroinitializer")

    def binary(self, instruction: str, a: str, b: str) -> str:
        return self.emit(f"{instruction} {self.real} {a}, {b}")

    def compare(self, predicate: str, a: str, b: str) -> str:
        return self.binary(f"fcmp {predicate}", a, b)

    def select(self, test: str, a: str, b: str) -> str:
        return self.emit(f"select {self.type('i1')} {test}, {self.real} {a}, {self.real} {b}")

    def finite_or_zero(self, value: str) -> str:
        zero = self.constant(0.0)
        return self.select(self.compare("oeq", self.binary("fsub", value, value), zero), value, zero)

    def call(self, function: str, kind: str, args: Sequence[str]) -> str:
        self.declarations[f"declare {kind} @{function}({', '.join([kind] * len(args))})"] = None
        return self.emit(f"call {kind} @{function}({', '.join(f'{kind} {arg}' for arg in args)})")

    def library_call(self, function: str, args: Sequence[str]) -> str:
        if self.vector == 1:
            return self.call(function, "double", args)
        result = "undef"
        for lane in range(self.vector):
            scalars = [self.emit(f"extractelement {self.real} {arg}, i32 {lane}") for arg in args]
            value = self.call(function, "double", scalars)
            result = self.emit(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result

    def values(self, roots: Sequence[Node]) -> dict[Node, str]:
        done: dict[Node, str] = {}
        for node in walk(roots):
            done[node] = self.operation(node, [done[arg] for arg in node.args])
        return done

    def operation(self, node: Node, args: list[str]) -> str:
        op = node.op
        zero = self.constant(0.0)
        if op == "number":
            return self.constant(node.value)
        if op == "symbol":
            return self.load(node)
        if op in _ARITHMETIC:
            return self.binary(_ARITHMETIC[op], *args)
        if op == "neg":
            return self.emit(f"fneg {self.real} {args[0]}")
        if op == "div":
            both = self.emit(
                f"and {self.type('i1')} {self.compare('oeq', args[0], zero)}, {self.compare('oeq', args[1], zero)}"
            )
            return self.select(both, zero, self.binary("fdiv", *args))
        if op in _PREDICATES:
            return self.select(self.compare(_PREDICATES[op], *args), self.constant(1.0), zero)
        if op in ("min", "max"):
            # Like NumPy, pass on a NaN from either side.
            first = self.select(self.compare("olt" if op == "min" else "ogt", *args), *args)
            return self.select(self.compare("uno", args[0], args[0]), args[0], first)
        if op == "if":
            return self.select(self.compare("une", args[0], zero), args[1], args[2])
        if op in _INTRINSICS:
            suffix = "f64" if self.vector == 1 else f"v{self.vector}f64"
            return self.call(f"llvm.{_INTRINSICS[op]}.{suffix}", self.real, args)
        if op == "pow" and node.args[1].op == "number" and node.args[1].value in range(1, _LARGEST_UNROLLED_POWER + 1):
            result = args[0]
            for _factor in range(int(node.args[1].value) - 1):
                result = self.binary("fmul", result, args[0])
            return result
        return self.library_call("tgamma" if op == "gamma" else op, args)

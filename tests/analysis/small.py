"""A tiny model on one line, with the input of each step of an analysis, so that a step can be tested by itself."""

import re
from functools import cached_property

import sympy

from contagio import Model
from contagio.analysis.algebra import Algebra
from contagio.analysis.budget import Budget
from contagio.analysis.dynamics import Dynamics
from contagio.analysis.equilibria import listed_equilibria
from contagio.analysis.proofs.field import field_of
from contagio.analysis.proofs.proving import prove
from contagio.analysis.r0 import numeric_r0
from contagio.analysis.reproduction import Reproduction

SECONDS = 600
# R0 = b, and with b = 4 the endemic state is S = I = 1.
OPEN = "S = 4 - S - 3*b*S*I/4; I = 3*b*S*I/4 - 3*I"
# R0 = b/g times the population.
SIS = "S = g*I - b*S*I; I = b*S*I - g*I"
# R0 = b. Endemic states solve (b + 4*I)*(1 - I) = 1, and meet at b = 0, I = 1/2.
BACKWARD = "S = I - (b + 4*I)*S*I; I = (b + 4*I)*S*I - I"


def formula(text, positive=""):
    """Names are compartments, but for the `positive` parameters."""
    names = set(re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)) - {"nan"}
    known = {name: sympy.Symbol(name, **{"positive" if name in positive else "nonnegative": True}) for name in names}
    return sympy.sympify(text, known | {"max": sympy.Max}, rational=True)


def same(found, expected):
    return sympy.simplify(formula(str(found)) - formula(str(expected))) == 0


def named(point):
    return {str(name): value for name, value in point.items()}


class Small:
    """`text` is "S = rate; ..." or "S -> I: rate; ...". Flows are called f0, f1 and so on. Compartments start at 1."""

    def __init__(self, text, infected="", start=None, at=0.0, new=None, **parameters):
        parts = [part.strip() for part in text.split(";")]
        if "->" in text:
            names = dict.fromkeys(name for part in parts for name in re.findall(r"[A-Za-z]\w*", part.split(":")[0]))
            entries = {"flows": {f"f{index}": part for index, part in enumerate(parts)}}
        else:
            names = dict(part.split(" = ", 1) for part in parts)
            entries = {"equations": names}
        entries |= {} if new is None else {"new_infections": new}
        initial = dict(zip(names, start or [1] * len(names), strict=True))
        self.model = Model(initial=initial, parameters=parameters, infected=list(infected), **entries)
        self.dynamics = Dynamics(self.model._structure, at)
        self.exact, self.general = Algebra(self.dynamics, general=False), Algebra(self.dynamics, general=True)
        self.reproduction = Reproduction(self.dynamics)
        self.budget = Budget(SECONDS)

    @cached_property
    def field(self):
        return field_of(self.exact)

    @cached_property
    def found(self):
        return numeric_r0(self.reproduction, self.budget)[1]

    @cached_property
    def listing(self):
        return listed_equilibria(self.exact, self.general, self.found, None, self.budget)

    @cached_property
    def proofs(self):
        return prove(self.exact, self.general, self.listing, self.found, self.budget)

    @property
    def said(self):
        return {notice.code: str(notice.message) for notice in self.budget.notices}

"""Fitting a detection model, and fitting it again under other assumptions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.inference.fitter import Fit, best_fit, optimise
from contagio.surveillance.structures.classic import classic
from contagio.surveillance.structures.detection import Detection
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.staged import staged

_BUILDERS = {"classic": classic, "staged": staged}
_STARTS = {"classic": 6, "staged": 3}


@dataclass(frozen=True)
class Fitted:
    detection: Detection
    fit: Fit

    @property
    def evidence(self) -> Evidence:
        return self.detection.evidence

    @property
    def aic(self) -> float:
        """Akaike's criterion on the counts that both models can fit, with the effective number of unknowns."""
        streams = self.detection.cells.streams
        shared = np.array([name != "cd4" for name in streams])
        cells = shared[self.fit.problem.observations.streams]
        return float(2 * (self.fit.leverages[cells].sum() + shared.sum() - self.fit.log_likelihoods[cells].sum()))

    def dispersion(self, stream: str) -> float:
        streams = self.detection.cells.streams
        return float(self.fit.dispersions[streams.index(stream)]) if stream in streams else 0.0

    @property
    def last_undiagnosed(self) -> float:
        solved = self.fit.problem.solve(self.detection.values(self.fit.unknowns[:, None]), 1)
        return float(self.detection.states(solved)[self.detection.observed.stop, self.detection.undiagnosed].sum())

    def with_options(self, **changes: Any) -> "Fitted":
        """The fit under other options, started from this one."""
        evidence = replace(self.evidence, options=replace(self.evidence.options, **changes))
        detection = _BUILDERS[self.detection.name](evidence)
        parts = self._parts
        if "tracing_term" in changes:
            del parts["k2"]
        starts = [detection.unknowns.joined(parts), *([detection.unknowns.start] if "tracing_term" in changes else [])]
        return Fitted(
            detection, best_fit(detection.problem, starts, allow_for_fitting=detection.name == "staged", like=self.fit)
        )

    def continued(self, years: int) -> "Fitted":
        """The same fit, with its curves carried on past the data."""
        detection = _BUILDERS[self.detection.name](self.evidence, years)
        start = replace(self.fit, problem=detection.problem, unknowns=detection.unknowns.joined(self._parts))
        if (fit := optimise(start, tolerance=1e-10)) is None:
            raise ComputationError(_("The fitted model cannot be solved that far ahead. Ask for a shorter forecast."))
        return Fitted(detection, fit)

    @property
    def _parts(self) -> dict[str, Floats]:
        return self.detection.unknowns.split(self.fit.unknowns)


def fit_model(name: str, evidence: Evidence) -> Fitted:
    detection = _BUILDERS[name](evidence)
    unknowns = detection.unknowns
    random = np.random.default_rng(evidence.options.seed)
    starts = [unknowns.start]
    for _start in range(_STARTS[name] - 1):
        # A block moves as a whole, so that a curve stays smooth.
        moves = {block: 0.0 if block == "incidence" else random.normal(0, 0.7) for block in unknowns.blocks}
        starts.append(unknowns.joined({block: unknowns.blocks[block].start + move for block, move in moves.items()}))
    return Fitted(detection, best_fit(detection.problem, starts, allow_for_fitting=name == "staged"))

"""The epidemic year by year, with its uncertainty, in a form that adds up over groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.inference.uncertain import Uncertain, derive, mixture, summed
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.held_rates import HeldRates
from contagio.surveillance.measures.living import diagnosed_living

# How long after the last count that shows a stage of infection the classic model still gives an interval.
YEARS_WITHOUT_STAGES = 5
_MEANS = ("years_to_diagnosis", "reproduction_number")
_TOTALS = ("infections", "undiagnosed", "diagnosed", "hiv_diagnoses")


@dataclass(frozen=True)
class Trajectory:
    """`expected` holds yearly quantities by name. The hidden ones are worthless where not `known`, and their
    intervals where not `bounded`. `dispersions` are those of the diagnoses. The first `shared` sources of error
    are the same in all groups.
    """

    years: Integers
    expected: Mapping[str, Uncertain]
    dispersions: Floats
    known: Flags
    bounded: Flags
    shared: int = 0

    def __getitem__(self, rows: slice | Flags) -> "Trajectory":
        expected = {name: quantity[rows] for name, quantity in self.expected.items()}
        return Trajectory(
            self.years[rows], expected, self.dispersions[rows], self.known[rows], self.bounded[rows], self.shared
        )

    def actual(self, name: str) -> Uncertain:
        """A number of people, which strays from its expected value by chance."""
        quantity = self.expected[name]
        chance = np.sqrt(np.maximum(quantity.value, 0)) if name in ("infections", "undiagnosed") else 0 * quantity.value
        return quantity.with_sources(np.nan_to_num(chance)[:, None])


def trajectory(fitted: Fitted) -> Trajectory:
    path = _of_one_fit(fitted)
    if fitted.rival is None:
        return path
    rival = _of_one_fit(fitted.rival).expected
    blended = {name: mixture(path.expected[name], rival[name], fitted.rival_weight) for name in path.expected}
    return replace(path, expected=blended)


def _of_one_fit(fitted: Fitted) -> Trajectory:
    detection = fitted.detection
    shown = slice(detection.observed.start, None)

    def quantities(unknowns: Floats) -> dict[str, Floats]:
        values = detection.values(unknowns)
        solved = detection.problem.solve(values, unknowns.shape[1])
        totals = {name: rows[shown] for name, rows in detection.expected(solved, values).items()}
        states = detection.states(solved)[1:][shown]
        held = HeldRates(detection, values, solved, shown)
        return totals | {
            "undiagnosed": states[:, detection.undiagnosed].sum(axis=1),
            "diagnosed": diagnosed_living(detection.evidence, totals, values.get("mu_treated")),
            "years_to_diagnosis": held.years_to_diagnosis(),
            "reproduction_number": held.reproduction_number,
        }

    years = detection.years[shown]
    staged = detection.evidence.staged_years
    # A forecast is as well founded as the last year that it starts from.
    since_stages = np.minimum(years, detection.evidence.years[-1]) - (staged[-1] if staged.size else 0)
    return Trajectory(
        years,
        derive(fitted.fit, quantities),
        np.full(len(years), fitted.dispersion("hiv_diagnoses")),
        np.full(len(years), staged.size > 0),
        (since_stages <= YEARS_WITHOUT_STAGES) | (detection.name == "staged"),
        detection.terms.sources if detection.pooled else 0,
    )


def combined(parts: Sequence[Trajectory]) -> Trajectory:
    """The sum over groups, in the years that all of them have."""
    first, last = max(part.years[0] for part in parts), min(part.years[-1] for part in parts)
    parts = [part[(part.years >= first) & (part.years <= last)] for part in parts]
    shared = min(part.shared for part in parts)
    expected = {name: summed([part.expected[name] for part in parts], shared) for name in _TOTALS}
    for name in _MEANS:
        weighted = summed([part.expected[name] * part.expected["infections"] for part in parts], shared)
        expected[name] = weighted / expected["infections"]
    excess = sum(part.dispersions * part.expected["hiv_diagnoses"].value ** 2 for part in parts)
    return Trajectory(
        parts[0].years,
        expected,
        excess / expected["hiv_diagnoses"].value ** 2,
        np.all([part.known for part in parts], axis=0),
        np.all([part.bounded for part in parts], axis=0),
    )

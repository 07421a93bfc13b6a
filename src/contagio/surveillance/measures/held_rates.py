"""What would become of a person infected in a year, if that year's rates held for ever."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from contagio.base.arrays import Floats
from contagio.model.operations import divide_last, evaluate
from contagio.surveillance.structures.detection import Detection

ROUTES = ("screening", "tracing", "late")
# These keep an empty compartment from dividing by zero, and one with no exit from making the matrix singular.
_SOMEONE = 1e-9
_LEAK = 1e-12
# The tracing threshold is bisected between these yearly hazards, as good as never and as good as at once.
_HAZARDS = (1e-6, 1e3)
_HALVINGS = 45


class HeldRates:
    """Each flow's rate per person is frozen at mid-year, which leaves a Markov chain. Arrays are (years, lanes)."""

    def __init__(self, detection: Detection, values: Mapping[str, Floats], solved: Floats, years: slice) -> None:
        self._detection = detection
        self._names = list(detection.structure.initial)
        states = detection.states(solved)
        totals = detection.totals(solved)
        self._people = np.maximum((states[:-1] + states[1:])[years] / 2, _SOMEONE).transpose(0, 2, 1)
        self._values = detection.structure.constants | {
            name: v[years] if v.ndim == 2 else v for name, v in values.items()
        }
        self.transmission = totals["infections"][years] / totals["infectious"][years]
        self._entry = np.array([1.0 * (name in detection.infection.targets) for name in self._names])

        self._flows = [flow for flow in detection.structure.flows if flow.sources]
        self._sources = [self._names.index(next(iter(flow.sources))) for flow in self._flows]
        self._hazards = self._per_person(self._people, self._values)
        alone = {name: np.eye(len(self._names))[index] for index, name in enumerate(self._names)}
        self._infectiousness = evaluate(
            [detection.yearly["infectious"]], detection.structure.constants | alone | self._r
        )[0]

    @property
    def _r(self) -> dict[str, Floats]:
        return {"r": np.asarray(self._values["r"])[..., None]}

    def _per_person(self, people: Floats, values: Mapping[str, Floats | float]) -> list[Floats]:
        states = {name: people[..., index] for index, name in enumerate(self._names)}
        rates = evaluate(divide_last([flow.rate for flow in self._flows]), {**values, **states})
        return [rate / people[..., source] for rate, source in zip(rates, self._sources, strict=True)]

    def _leaving(self, hazards: list[Floats]) -> Floats:
        """The matrix that turns the years spent in each compartment into net exits from it."""
        matrix = np.zeros((*self._people.shape, len(self._names))) + _LEAK * np.eye(len(self._names))
        for flow, source, hazard in zip(self._flows, self._sources, hazards, strict=True):
            for name, change in flow.changes.items():
                matrix[..., self._names.index(name), source] -= change * np.nan_to_num(hazard)
        return matrix

    def _stays(self, leaving: Floats, arriving: Floats) -> Floats:
        return np.linalg.solve(leaving, np.broadcast_to(arriving, self._people.shape)[..., None])[..., 0]

    @cached_property
    def _years_in(self) -> tuple[Floats, Floats]:
        """The years spent in each compartment, and the same weighted by the time since infection."""
        leaving = self._leaving(self._hazards)
        stays = self._stays(leaving, self._entry)
        return stays, self._stays(leaving, stays)

    def _reproduction(self, stays: Floats) -> Floats:
        return self.transmission * (stays * self._infectiousness).sum(axis=-1)

    @property
    def reproduction_number(self) -> Floats:
        return self._reproduction(self._years_in[0])

    def years_to_diagnosis(self, routes: tuple[str, ...] = ROUTES) -> Floats:
        """The mean among those who are diagnosed by these routes."""
        chance, time = (
            sum(
                hazard * years[..., source]
                for flow, source, hazard in zip(self._flows, self._sources, self._hazards, strict=True)
                if self._detection.route(flow) in routes
            )
            for years in self._years_in
        )
        return np.asarray(time) / chance

    def tracing_threshold(self) -> Floats:
        """The k2 that holds R at 1 in the long run: 0 if R is below 1 without tracing, NaN if no k2 is enough."""
        traces = [self._detection.route(flow) == "tracing" for flow in self._flows]
        others = self._leaving(
            [0 * hazard if traced else hazard for traced, hazard in zip(traces, self._hazards, strict=True)]
        )
        tracing = self._leaving([0 * hazard + traced for traced, hazard in zip(traces, self._hazards, strict=True)])

        def stays(log_hazard: Floats) -> Floats:
            return self._stays(others + np.exp(log_hazard)[..., None, None] * tracing, self._entry)

        low, high = (np.full(self.transmission.shape, np.log(hazard)) for hazard in _HAZARDS)
        needless, hopeless = self._reproduction(stays(low)) <= 1, self._reproduction(stays(high)) > 1
        for _halving in range(_HALVINGS):
            middle = (low + high) / 2
            enough = self._reproduction(stays(middle)) <= 1
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        # At R = 1 people settle in proportion to their stays, and that mix decides what k2 gives this hazard.
        undiagnosed = self._detection.undiagnosed
        mix = np.maximum(stays(high), _SOMEONE)
        settled = mix * (self._people[..., undiagnosed].sum(axis=-1) / mix[..., undiagnosed].sum(axis=-1))[..., None]
        unit_hazard = self._per_person(settled, self._values | {"k2": 1.0})[traces.index(True)]
        return np.where(needless, 0.0, np.where(hopeless, np.nan, np.exp(high) / unit_hazard))

"""Who is infected and which flows are new infections, read from a model's structure.

The reading rests on which compartments each rate needs. It does not rest on their order or names, nor on whether the
model lists flows or equations.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from contagio.base.arrays import Floats
from contagio.model.expressions import Node, names
from contagio.model.flows import Flow
from contagio.model.operations import evaluate

# Rates are tried in populations of these sizes, so that a threshold does not hide one.
_SIZES = np.array([1e-3, 0.1, 10.0, 1e3, 1e6])
# Parameters and compartments are scaled by random factors in these ranges, so that no terms cancel by chance.
_PARAMETER_FACTORS = (0.7, 0.9)
_SIZE_FACTORS = (0.5, 1)
_INSTEAD_OF_ZERO = 0.1
# So few people that a rate is linear in them.
_FEW_PEOPLE = 1e-9
# Rates per person this close, in ratio, are equal.
_ROUNDING = 1e-9


class Routes:
    """A model's flows, with what each rate needs and where its people come from."""

    def __init__(self, flows: Sequence[Flow], compartments: Sequence[str], values: Mapping[str, float]) -> None:
        self.flows = flows
        self.compartments = list(compartments)
        self.values = values
        self._names_in = cache(names)
        self._emptied: dict[Node, dict[str, Floats]] = {}
        random = np.random.default_rng(0)
        # A parameter that happens to be 0 or 1 switches no flow off.
        self._typical = {
            name: (values[name] or _INSTEAD_OF_ZERO) * random.uniform(*_PARAMETER_FACTORS) for name in sorted(values)
        }
        self._people = {name: _SIZES * random.uniform(*_SIZE_FACTORS) for name in sorted(compartments)}

    def reads(self, flow: Flow) -> set[str]:
        return self._people.keys() & self._names_in(flow.rate)

    def _rate(self, flow: Flow, empty: Collection[str]) -> Floats:
        people = {name: self._people[name] * (name not in empty) for name in self.reads(flow)}
        return np.nan_to_num(evaluate([flow.rate], self._typical | people)[0])

    def runs(self, flow: Flow, without: Collection[str] = ()) -> bool:
        return bool(np.any(self._rate(flow, without)))

    def running(self, flows: Sequence[Flow], without: Collection[str]) -> list[Flow]:
        """Those that run. Rates share their sums, so this is far quicker than asking for each."""
        people = {name: sizes * (name not in without) for name, sizes in self._people.items()}
        rates = evaluate([flow.rate for flow in flows], self._typical | people)
        return [flow for flow, rate in zip(flows, rates, strict=True) if np.any(np.nan_to_num(rate))]

    def _without_each(self, flow: Flow) -> dict[str, Floats]:
        """The rate when one compartment is empty, for each that it reads, and under "" when none is."""
        if flow.rate not in self._emptied:
            cases = ["", *sorted(self.reads(flow))]
            present = 1 - np.eye(len(cases))
            people = {name: np.outer(own, self._people[name]) for name, own in zip(cases, present, strict=True) if name}
            rates = np.nan_to_num(evaluate([flow.rate], self._typical | people)[0])
            self._emptied[flow.rate] = dict(zip(cases, np.atleast_2d(rates), strict=True))
        return self._emptied[flow.rate]

    def needs(self, flow: Flow) -> set[str]:
        """The compartments without any one of which the flow stops."""
        return {name for name, rate in self._without_each(flow).items() if name and not rate.any()}

    def slows_with(self, flow: Flow, name: str) -> bool:
        rates = self._without_each(flow)
        return name in rates and bool(np.any(rates[""] < rates[name]))

    def _per_person(self, flow: Flow, driver: str) -> float:
        people = dict.fromkeys(self.reads(flow), 0.0) | {driver: _FEW_PEOPLE}
        return float(evaluate([flow.rate], {**self.values, **people})[0]) / _FEW_PEOPLE

    def exits(self, name: str) -> list[Flow]:
        return [flow for flow in self.flows if name in losing(flow) and not gaining(flow)]

    @cached_property
    def drivers(self) -> dict[str, str]:
        """For each flow from outside whose rate is in step with one other compartment, that compartment."""
        from_outside = ((flow, self.needs(flow)) for flow in self.flows if not losing(flow))
        return {
            flow.name: next(iter(needed))
            for flow, needed in from_outside
            if len(needed) == 1 and needed.isdisjoint(gaining(flow))
        }

    @cached_property
    def may_be_moves(self) -> set[str]:
        """The flows from outside that a compartment's unexplained exits could pay for, as g*I is a part of k*I."""
        found = set()
        for driver in set(self.drivers.values()):
            left = sum(self._per_person(flow, driver) for flow in self.exits(driver))
            gains = [flow for flow in self.flows if self.drivers.get(flow.name) == driver]
            found |= {flow.name for flow in gains if self._per_person(flow, driver) <= left * (1 + _ROUNDING)}
        return found

    def origins(self, flow: Flow) -> list[str]:
        return [self.drivers[flow.name]] if flow.name in self.may_be_moves else losing(flow)

    def downstream(self, sources: Iterable[str], barriers: Iterable[str] = ()) -> set[str]:
        """The compartments that people reach from these, without entering any of the barriers."""
        return _reached(sources, self._moves, set(barriers))

    def made_by(self, makers: Collection[str]) -> set[str]:
        """The compartments that gain in step with one of these, as virus does with infected cells."""
        return {name for flow in self.flows if self.drivers.get(flow.name) in makers for name in gaining(flow)}

    @cached_property
    def _moves(self) -> dict[str, set[str]]:
        moves: dict[str, set[str]] = {}
        for flow in self.flows:
            for origin in self.origins(flow):
                moves.setdefault(origin, set()).update(gaining(flow))
        return moves


def losing(flow: Flow) -> list[str]:
    return [name for name, change in flow.changes.items() if change < 0]


def gaining(flow: Flow) -> list[str]:
    return [name for name, change in flow.changes.items() if change > 0]


def _reached(sources: Iterable[str], links: Mapping[str, set[str]], barriers: Collection[str] = ()) -> set[str]:
    reached = set(sources)
    waiting = list(reached)
    while waiting:
        new = links.get(waiting.pop(), set()).difference(reached, barriers)
        reached |= new
        waiting += new
    return reached


def first_infected(routes: Routes) -> list[str]:
    """Where the model lists nobody: the compartments that people enter by meeting those who came before them."""
    meetings = [
        flow
        for flow in routes.flows
        if losing(flow)
        and gaining(flow)
        and not routes.runs(flow, routes.reads(flow) - set(losing(flow)))
        and routes.runs(flow)
    ]
    entered = {name for flow in meetings for name in gaining(flow)}
    later = routes.downstream(routes.downstream(entered) | routes.made_by(routes.downstream(entered)))
    if not all((routes.reads(flow) - set(losing(flow))) & later for flow in meetings):
        return []
    return [name for name in routes.compartments if name in entered]


def with_hidden_infected(routes: Routes, listed: Collection[str]) -> set[str]:
    """Whoever can bring an infected person about with no help from one is infected too, as by relapse."""
    infected = set(listed)
    while True:
        entering = [flow for flow in routes.flows if infected.intersection(gaining(flow))]
        unaided = routes.running(entering, infected)
        candidates = (
            _left_by_infection(routes, infected, entering) | _incubating(routes, infected) if unaided else set()
        )
        found = {
            name
            for flow in unaided
            for name in candidates & routes.reads(flow)
            if not routes.runs(flow, infected | candidates) and routes.runs(flow, infected | candidates - {name})
        }
        if not found:
            return infected
        infected |= found


def _incubating(routes: Routes, infected: set[str]) -> set[str]:
    """The uninfected compartments that people reach only by meeting the infected, as a latent stage is reached."""
    moves = [flow for flow in routes.flows if losing(flow) and infected.isdisjoint(flow.changes)]
    unaided = {flow.name for flow in routes.running(routes.flows, infected)}
    contacts = [flow for flow in moves if flow.name not in unaided]
    met = {name for flow in contacts for name in losing(flow)}
    reached = routes.downstream({name for flow in contacts for name in gaining(flow)} - met, infected | met)
    other_ways_in = (flow for flow in routes.flows if flow.name in unaided and reached.isdisjoint(losing(flow)))
    return reached - routes.downstream(name for flow in other_ways_in for name in gaining(flow) if name in reached)


def _left_by_infection(routes: Routes, infected: set[str], entering: Sequence[Flow]) -> set[str]:
    """The uninfected compartments that people reach only by having been infected."""
    arrivals = [flow for flow in routes.flows if not losing(flow) and flow.name not in routes.drivers]
    born = {name for flow in arrivals if routes.runs(flow, infected) for name in gaining(flow)}
    contacts = [flow for flow in entering if routes.reads(flow) - set(routes.origins(flow))]
    met = {name for flow in contacts for name in routes.origins(flow)} - infected
    unaided = {
        name
        for flow in entering
        for name in routes.origins(flow)
        if routes.runs(flow, set(routes.compartments) - {name})
    }
    naive = routes.downstream((born | (met - unaided)) - infected, infected)
    produced = routes.made_by(infected)
    sources = naive if met else infected
    return (routes.downstream(infected | produced) & routes.downstream(sources) | produced) - naive - infected


class Infections:
    """Sorts the flows into the infected: new infections, moves between stages, and those that could be either."""

    def __init__(self, routes: Routes, infected: Collection[str]) -> None:
        self._routes = routes
        self._infected = set(infected)
        self._healthy = set(routes.compartments) - self._infected
        self._entering = [flow for flow in routes.flows if self._infected.intersection(gaining(flow))]
        self._sure = [flow for flow in self._entering if self._is_contact(flow) or self._multiplies(flow)]
        self._unexplained = [flow for flow in self._entering if flow not in self._sure and not losing(flow)]

    def readings(self, are_inferred: bool) -> tuple[list[Flow], list[Flow]]:
        """The new infections, and the doubtful flows. With `are_inferred`, the model gave equations and no flows."""
        verdicts = {flow.name: self._judge(flow, are_inferred) for flow in self._unexplained}
        new = [flow for flow in self._entering if flow in self._sure or verdicts.get(flow.name, (False,))[0]]
        return new, [flow for flow in self._unexplained if verdicts[flow.name][1]]

    def susceptible(self, flow: Flow) -> list[str]:
        return sorted(self._healthy.intersection(losing(flow)) or self._healthy & self._routes.needs(flow))

    def pairings(self) -> list[Flow]:
        """The contacts that take the infected partner away as well, at a rate at which the uninfected also meet."""
        routes = self._routes
        meetings = [
            flow
            for flow in routes.running(routes.flows, self._infected)
            if self._healthy.intersection(gaining(flow))
            and any(routes.slows_with(flow, name) for name in routes.reads(flow) & self._infected)
        ]
        leaving = [flow for flow in routes.flows if self._infected.intersection(losing(flow))]

        def share_a_rate(*flows: Flow) -> bool:
            return bool(set(routes.values).intersection(*(names(flow.rate) for flow in flows)))

        return [
            contact
            for contact in self._sure
            if any(
                share_a_rate(contact, meeting, leaves)
                for meeting in meetings
                if routes.needs(meeting) & routes.needs(contact)
                for leaves in leaving
                if routes.needs(contact).intersection(losing(leaves))
            )
        ]

    def _is_contact(self, flow: Flow) -> bool:
        routes = self._routes
        if self._healthy.intersection(losing(flow)):
            return True
        if not losing(flow):
            return not routes.runs(flow, self._healthy) or self._fills_up(flow)
        # Where virus and cell are both used up, the gain may have been paired with the virus's loss.
        needed = routes.needs(flow)
        return any(routes.needs(own) == needed for name in needed & self._healthy for own in routes.exits(name))

    def _fills_up(self, flow: Flow) -> bool:
        """The susceptible are only implied, as in b*y*(1 - x), which may be multiplied out."""
        routes = self._routes
        driver = self._routes.drivers.get(flow.name)
        return any(
            routes.slows_with(flow, name) or any(routes.needs(own) == {name, driver} for own in routes.exits(name))
            for name in gaining(flow)
        )

    def _multiplies(self, flow: Flow) -> bool:
        """People are added with no single other compartment to have come from."""
        return not losing(flow) and flow.name not in self._routes.drivers

    def _judge(self, flow: Flow, are_inferred: bool) -> tuple[bool, bool]:
        """Whether a gain in step with another infected compartment is new infection, and whether that is in doubt."""
        routes = self._routes
        driver = self._routes.drivers[flow.name]
        fits = flow.name in routes.may_be_moves
        cycle = _reached(gaining(flow), self._influence)
        if driver not in cycle:
            return False, False
        entries = {name for sure in self._sure for name in gaining(sure)} & cycle
        if not entries:
            others = [own for own in self._unexplained if own is not flow and routes.drivers[own.name] in cycle]
            return not fits or all(own.name in routes.may_be_moves for own in others), bool(others)
        if entries.isdisjoint(gaining(flow)):
            return self._judge_a_later_stage(flow, driver, fits)
        if not fits or self._shares_a_parameter(flow):
            return True, False
        transmits = self._transmits(driver)
        is_lumped = are_inferred and len(routes.exits(driver)) == 1
        return transmits and not is_lumped, are_inferred or not transmits

    def _judge_a_later_stage(self, flow: Flow, driver: str, fits: bool) -> tuple[bool, bool]:
        """Progression, the making of virus, or births into a compartment of children, who do not yet transmit."""
        of_exits = self._routes.values.keys() & set(names(*(own.rate for own in self._routes.exits(driver))))
        if not self._transmits(driver) or of_exits.intersection(names(flow.rate)):
            return False, not fits
        could_be_lumped = fits and len(of_exits) < 2
        return not could_be_lumped and not any(map(self._transmits, gaining(flow))), True

    def _transmits(self, name: str) -> bool:
        return any(self._routes.runs(sure, self._infected - {name}) for sure in self._sure)

    def _shares_a_parameter(self, flow: Flow) -> bool:
        """With a flow of infection, or with the births of the uninfected."""
        births = [own for own in self._routes.flows if not losing(own) and self._healthy.issuperset(gaining(own))]
        births = [own for own in births if own.name not in self._routes.may_be_moves or self._is_to_susceptible(own)]
        known = set(names(*(own.rate for own in (*self._sure, *births))))
        return not known.isdisjoint(self._routes.values.keys() & set(names(flow.rate)))

    def _is_to_susceptible(self, flow: Flow) -> bool:
        return any(set(gaining(flow)) & set(self.susceptible(sure)) for sure in self._sure)

    @cached_property
    def _influence(self) -> dict[str, set[str]]:
        """The infected compartments that each one adds to."""
        found: dict[str, set[str]] = {}
        for flow in self._entering:
            for name in self._routes.reads(flow) & self._infected:
                if self._routes.runs(flow, self._infected - {name}):
                    found.setdefault(name, set()).update(self._infected.intersection(gaining(flow)))
        return found

"""The reproduction number in numbers, by the next-generation matrix (van den Driessche and Watmough, 2002)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contagio.analysis.dynamics import Dynamics, Values, allowed_directions
from contagio.analysis.infection import gaining
from contagio.analysis.search import at_rest, long_run, newton
from contagio.analysis.stability import eigenvalues, reduced
from contagio.base.arrays import Flags, Floats
from contagio.base.messages import Message, _
from contagio.model.flows import Flow
from contagio.model.operations import evaluate

# Beside a matrix's largest entry, what is smaller than this share is noise.
_TINY = 1e-12
# A difference below this share of its terms is rounding alone.
_ROUNDING = 1e-14
# A model has no scale if its rates follow these factors, at a few random states within these shares of the start.
_SCALE_FACTORS = (1e-6, 3.0, 1e6)
_SCALE_PROBES = 3
_PROBE_SHARES = (0.1, 1)
# Slopes at a corner are compared with those this share of the population inside it, to these tolerances.
_JUST_INSIDE = 1e-12
_SLOPE_RTOL = 1e-6
_SLOPE_ATOL = 1e-9
# Added to each uninfected compartment, so that one that starts empty does not hide a flow into the infected.
_FEW_PEOPLE = 1e-3
# The search for a ray starts with this share in every compartment, and ends with Newton's method.
_TRACE = 1e-6
_RAY_ITERATIONS = 20
# Stands for an empty share on a ray, so that a rate per person is not 0/0.
LEAST_SHARE = 1e-100


class Undefined(Exception):
    def __init__(self, reason: Message) -> None:
        self.reason = reason


@dataclass(frozen=True)
class NextGeneration:
    """F and V at `state`, over the infected compartments.

    `basis` says what that state is: an "equilibrium", the "start" with everyone susceptible, the "ray" on which the
    whole model settles, or the ray of the uninfected "population".
    """

    state: Floats
    basis: str
    infections: Floats
    transitions: Floats

    @cached_property
    def value(self) -> float:
        matters = can_still_infect(self.infections, self.transitions)
        f, v = (matrix[np.ix_(matters, matters)] for matrix in (self.infections, self.transitions))
        noise = _TINY * max(np.abs(f).max(initial=0), np.abs(v).max(initial=0))
        if not np.isfinite(noise) or (f < -noise).any() or (v - np.diag(np.diag(v)) > noise).any():
            raise Undefined(
                _(
                    "A flow between infected compartments or into them is negative, so the theorem does not apply. "
                    "Check the rates, and the list new_infections."
                )
            )
        if (eigenvalues(v).real <= 0).any():
            raise Undefined(
                _(
                    "Some infected people never stop being infectious, or multiply by a flow that is not counted as "
                    "infection, so R0 is infinite."
                )
            )
        return float(np.abs(np.linalg.eigvals(np.linalg.solve(v.T, f.T))).max(initial=0))


def can_still_infect(infections: np.ndarray, transitions: np.ndarray) -> Flags:
    """The compartments from which somebody can still be infected, by where F and V are not zero."""
    found = np.asarray(infections.any(axis=0))
    while ((reached := found | transitions[found].any(axis=0)) != found).any():
        found = reached
    return found


class Reproduction:
    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics

    @cached_property
    def homogeneous(self) -> bool:
        """Whether the model has no scale, and no conserved total to fix its size."""
        return not len(self.dynamics.laws) and self._has_no_scale

    @cached_property
    def _has_no_scale(self) -> bool:
        """Whether doubling every compartment doubles every rate."""
        dynamics = self.dynamics
        random = np.random.default_rng(0)
        size = np.abs(dynamics.start()).max() or 1.0
        states = size * random.uniform(*_PROBE_SHARES, (_SCALE_PROBES, len(dynamics.names)))
        with np.errstate(all="ignore"):
            pairs = [
                (dynamics.linear(state), dynamics.linear(factor * state)[0] / factor, state)
                for state in states
                for factor in _SCALE_FACTORS
            ]
            return all(at_rest(rates - scaled, jacobian, state) for (rates, jacobian), scaled, state in pairs)

    @cached_property
    def susceptible(self) -> list[str]:
        sources = {name for flow in self.dynamics.infections for name in self.dynamics.susceptible_to(flow)}
        return [name for name in self.dynamics.names if name in sources]

    @cached_property
    def homes(self) -> dict[str, list[str]]:
        """For each compartment that only infection fills, the susceptible ones that its people came from."""
        dynamics = self.dynamics
        homes: dict[str, list[str]] = {name: [] for name in dynamics.infected}
        first_time = [name for name in self.susceptible if name not in self._recovered] or self.susceptible
        for source in first_time:
            entered = {
                name
                for flow in dynamics.infections
                if source in dynamics.susceptible_to(flow)
                for name in gaining(flow)
            }
            for name in dynamics.routes.downstream(entered & set(dynamics.infected), first_time) & set(dynamics.names):
                homes.setdefault(name, []).append(source)
        return homes

    @cached_property
    def _recovered(self) -> set[str]:
        """Susceptible compartments that can be reached only through infection, as with partial immunity."""
        dynamics = self.dynamics
        start = dict(zip(self.dynamics.names, self.dynamics.start(), strict=True))
        later = dynamics.routes.downstream(dynamics.infected)
        arrivals = [flow for flow in dynamics.flows if not dynamics.routes.origins(flow)]
        born = {name for flow in arrivals for name in gaining(flow)} - set(dynamics.infected)
        largest = max(self.susceptible, key=lambda name: start[name], default=None)
        roots = born | {name for name in self.susceptible if name not in later or name == largest}
        naive = dynamics.routes.downstream(roots, dynamics.infected)
        # One that no other susceptible compartment feeds, even through infection, is a population of its own.
        fed = dynamics.routes.downstream(naive)
        return {name for name in self.susceptible if name not in naive and name in fed}

    def all_susceptible(self, values: Values | None = None) -> Floats:
        """The starting state, with everyone who is or was infected put back among the susceptible."""
        names = self.dynamics.names
        start = self.dynamics.start(values)
        state = start.copy()
        for name, homes in self.homes.items():
            rows = [names.index(home) for home in homes]
            shares = start[rows] if start[rows].any() else np.ones(len(rows))
            state[rows] += start[names.index(name)] * shares / shares.sum()
            state[names.index(name)] = 0.0
        return state

    def at(self, values: Values | None = None, near: NextGeneration | None = None) -> NextGeneration:
        """F and V for these values. `near` is the answer for similar ones, which makes the search quick."""
        dynamics = self.dynamics
        self.require_infections()
        if self.homogeneous and dynamics.is_infected.all():
            return self._on_ray(self.ray(dynamics.start(values), values, near.state if near else None), values)
        return self.linearised(*self.disease_free(values, near), values)

    def require_infections(self) -> None:
        dynamics = self.dynamics
        if not dynamics.infected:
            raise Undefined(
                _(
                    'The model does not say which compartments are infected. Add infected = ["I"] to it, or use '
                    "--infected."
                )
            )
        if not dynamics.infections:
            raise Undefined(_("No flow brings new infections. If one does, name it in the model as new_infections."))

    def linearised(self, state: Floats, basis: str, values: Values | None = None) -> NextGeneration:
        dynamics = self.dynamics
        rates, jacobian = dynamics.linear(state, values)
        if rates[dynamics.is_infected].any():
            raise Undefined(_("Infections arise even when nobody is infected, so there is no disease-free state."))
        if not self._has_slopes(state, values):
            raise Undefined(_("The rates of infection have no derivative at the disease-free state."))
        unaided = jacobian[np.ix_(dynamics.is_infected, ~dynamics.is_infected)]
        if (np.abs(unaided) > _TINY * np.abs(jacobian[dynamics.is_infected]).max()).any():
            raise Undefined(
                _(
                    "Infections can arise from compartments that are not counted as infected. List every compartment "
                    "that carries the infection under infected."
                )
            )
        infections = dynamics.infection_matrix(state, values)
        transitions = infections - jacobian[np.ix_(dynamics.is_infected, dynamics.is_infected)]
        return NextGeneration(
            state, basis, infections, transitions * (np.abs(transitions) > _ROUNDING * np.abs(infections))
        )

    def _has_slopes(self, state: Floats, values: Values | None) -> bool:
        """A corner at zero, as in max(I, 0), does no harm if the slopes just inside are the same."""
        dynamics = self.dynamics
        if dynamics.differentiable(state, values):
            return True
        block = np.ix_(dynamics.is_infected, dynamics.is_infected)
        inside = dynamics.linear(state + _JUST_INSIDE * (state.max() or 1.0) * dynamics.is_infected, values)[1][block]
        return bool(
            np.allclose(
                inside,
                dynamics.linear(state, values)[1][block],
                rtol=_SLOPE_RTOL,
                atol=_SLOPE_ATOL * np.abs(inside).max(),
            )
        )

    def disease_free(self, values: Values | None, near: NextGeneration | None = None) -> tuple[Floats, str]:
        dynamics = self.dynamics
        healthy = ~self.dynamics.is_infected
        start = self.all_susceptible(values)
        rates, jacobian = dynamics.linear(start, values)
        if at_rest(rates * healthy, jacobian, start) and (start.any() or not healthy.any()):
            returns = self.disease_free_eigenvalues(start, values).real < 0
            return start, "equilibrium" if returns.size and returns.all() else "start"
        if (dynamics.linear(np.where(healthy, start + _FEW_PEOPLE, 0), values)[0][~healthy] > 0).any():
            raise Undefined(_("Infections arise even when nobody is infected, so there is no disease-free state."))

        def peopled(state: Floats | None) -> bool:
            return state is not None and bool(state.any())

        state = newton(dynamics, near.state, values, healthy) if near else None
        if state is not None and peopled(state) and (self.disease_free_eigenvalues(state, values).real < 0).all():
            return state, "equilibrium"
        ending = long_run(lambda state: dynamics.change(state * healthy, values), start, jacobian)
        for guess in (ending, start):
            state = None if guess is None else newton(dynamics, guess * healthy, values, healthy)
            if state is not None and peopled(state):
                return state, "equilibrium"
        if self._has_no_scale and start.any():
            return self.ray(start, values, near.state if near else None, healthy), "population"
        raise Undefined(_("There is no disease-free equilibrium with people in it."))

    def disease_free_eigenvalues(self, state: Floats, values: Values | None = None) -> np.ndarray:
        healthy = ~self.dynamics.is_infected
        jacobian = self.dynamics.linear(state, values)[1][np.ix_(healthy, healthy)]
        return eigenvalues(reduced(jacobian, allowed_directions(self.dynamics.laws[:, healthy])))

    def ray(
        self, start: Floats, values: Values | None = None, near: Floats | None = None, present: Flags | None = None
    ) -> Floats:
        """The shares on which a homogeneous model settles."""
        present = np.ones(len(start), dtype=bool) if present is None else present

        def slopes_of(state: Floats) -> Floats:
            state = state * present / (state * present).sum()
            rates, jacobian = self.dynamics.linear(state, values)
            return jacobian - np.outer(state, jacobian.sum(axis=0)) - rates.sum() * np.eye(len(state))

        def drift_of(state: Floats) -> Floats:
            state = state * present / (state * present).sum()
            rates = self.dynamics.change(state, values)
            return rates - rates.sum() * state

        def polished(state: Floats | None) -> Floats | None:
            if state is None:
                return None
            state = state / state.sum()
            for _iteration in range(_RAY_ITERATIONS):
                drift = drift_of(state)
                jacobian = slopes_of(state)
                if not np.isfinite(jacobian).all():
                    return None
                if np.abs(drift).max() <= _ROUNDING * np.abs(jacobian).max():
                    across = allowed_directions(np.ones((1, present.sum())))
                    attracts = (eigenvalues(reduced(jacobian[np.ix_(present, present)], across)).real <= 0).all()
                    return state if attracts else None
                step = np.linalg.lstsq(
                    np.vstack([jacobian, np.ones(len(state))])[:, present], -np.append(drift, 0), rcond=None
                )[0]
                state[present] = np.maximum(state[present] + step, 0)
                state /= state.sum()
            return None

        # A trace of everyone keeps the search off a face that the true shares would leave.
        seeded = (np.abs(start) + _TRACE * (np.abs(start).sum() or 1.0)) * present
        with np.errstate(all="ignore"):
            found = polished(near)
            if found is None:
                found = polished(long_run(drift_of, seeded / seeded.sum(), slopes_of(seeded)))
        if found is None:
            raise Undefined(_("The shares of the compartments do not settle, so there is no single rate of growth."))
        return found

    def _on_ray(self, ray: Floats, values: Values | None) -> NextGeneration:
        """Each flow's rate per person is frozen at its value on the ray, which makes the model linear."""
        dynamics = self.dynamics
        state = np.maximum(ray, LEAST_SHARE)
        infections = dynamics.infection_matrix(state, values)
        transitions = np.zeros_like(infections)
        others = dynamics.transitions
        for flow, rate in zip(
            others, evaluate([flow.rate for flow in others], dynamics.point(state, values)), strict=True
        ):
            source = source_of(dynamics, flow)
            for name in flow.changes.keys() & set(dynamics.names):
                transitions[dynamics.names.index(name), source] -= flow.changes[name] * rate / state[source]
        return NextGeneration(ray, "ray", infections, transitions)


def source_of(dynamics: Dynamics, flow: Flow) -> int:
    """The position of the compartment whose people a flow is counted against."""
    for name in (*flow.sources, dynamics.routes.drivers.get(flow.name)):
        if name in dynamics.names:
            return dynamics.names.index(name)
    raise Undefined(_("The flow {name} comes from outside but is not listed in new_infections.", name=flow.name))

import math

import numpy as np
import pytest
from analysis.textbook import CASES, VALUES
from hypothesis import given, settings
from hypothesis import strategies as st

import contagio
from contagio.analysis.dynamics import Dynamics
from contagio.analysis.search import same_state, search
from contagio.model.inferred_flows import flows_of
from contagio.model.operations import evaluate

OTHER_VALUES = {name: value * (1 + 0.03 * index) for index, (name, value) in enumerate(VALUES.items())}


def number(formula, values):
    return eval(formula, {"sqrt": math.sqrt, "exp": math.exp}, values)


@pytest.mark.parametrize("form", ["flows", "equations"])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_r0_matches_the_closed_form(name, form):
    case = CASES[name]
    result = contagio.analyze(case.model(form), seconds=10)
    assert result.r0.value == pytest.approx(number(case.r0, VALUES), rel=1e-9)
    assert number(result.r0.formula, OTHER_VALUES) == pytest.approx(number(case.r0, OTHER_VALUES), rel=1e-9)
    assert result.non_negative
    assert result.region is not None
    for parameter, value in result.thresholds.items():
        assert value is None or number(case.r0, VALUES | {parameter: value}) == pytest.approx(1)
    if not any(row.line for row in result.equilibria):
        listed = [np.array(list(row.state.values())) for row in result.equilibria]
        assert all(
            any(same_state(state, other) for other in listed)
            for state in search(Dynamics(result.model._structure), starts=40)
        )


@pytest.mark.parametrize("name", CASES)
def test_inferred_flows_give_back_the_equations(name):
    structure = CASES[name].model("equations")._structure
    point = VALUES | {compartment: 3.0 + index for index, compartment in enumerate(structure.initial)}
    flows = flows_of(structure)
    rates = evaluate([flow.rate for flow in flows], point)
    assert min(rates) > 0
    for compartment, derivative in structure.derivatives.items():
        total = sum(flow.changes.get(compartment, 0) * rate for flow, rate in zip(flows, rates, strict=True))
        assert total == pytest.approx(evaluate([derivative], point)[0])


@settings(max_examples=8)
@given(st.sampled_from(sorted(set(CASES) - {"asymptomatic cases"})), st.integers(0, 10_000))
@pytest.mark.long
def test_labels_thresholds_and_proofs_agree_with_simulation(name, seed):
    random = np.random.default_rng(seed)
    factors = {key: 10 ** random.uniform(*((-1.5, 0.3) if key in "bckj" else (-0.4, 0.4))) for key in VALUES}
    model = CASES[name].model("flows", **{key: float(f"{VALUES[key] * factors[key]:.3g}") for key in VALUES})
    result = contagio.analyze(model, seconds=10)
    dynamics = Dynamics(model._structure)

    def run(start, until):
        return contagio.simulate_many(
            model, [until / 2, until], dict(zip(model.compartments, start[:, None], strict=True)), rtol=1e-10
        ).values[0]

    for row in (row for row in result.equilibria if row.eigenvalues):
        state = np.array(list(row.state.values()))
        towards = dynamics.start() + 20 * dynamics.directions @ dynamics.directions.T @ (1.0 * (dynamics.start() == 0))
        nudge = 1e-6 * (towards - state)
        distance = np.abs(run(state + nudge, 12 / abs(row.eigenvalues[0][0]))[1] - state).max()
        assert (distance < np.abs(nudge).max()) == (row.stability == "stable")

    growth = np.linalg.eigvals(np.array(result.r0.F) - np.array(result.r0.V)).real.max()
    seeded = np.array(list(result.r0.state.values())) + 1e-9 * dynamics.is_infected
    infected = run(seeded, 10 / abs(growth))[:, dynamics.is_infected].sum(axis=1)
    assert (infected[1] > infected[0]) == (result.r0.value > 1)
    if result.global_stability.proved:
        attractor = result.equilibria[result.global_stability.equilibrium]
        assert run(dynamics.start(), 60 / abs(attractor.eigenvalues[0][0]))[1] == pytest.approx(
            list(attractor.state.values()), abs=1e-3
        )

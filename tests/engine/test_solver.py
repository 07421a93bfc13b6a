import numpy as np
import pytest
from support import one_equation

import contagio
from contagio.engine.solver import Solver


def test_flows_are_summed_over_each_period():
    structure = one_equation("-k * X", 1000, k=0.1)._structure
    solved = Solver(structure, np.array([1.0, 2, 3]), [structure.expression("k * X")]).run()
    assert solved[:, 1] == pytest.approx([95.16258, 86.10666, 77.91253])


@pytest.mark.parametrize("mu_aids", [0.76, 1e6])
def test_sensitivities_match_differences(mu_aids):
    structure = contagio.load_model("cuba").with_values({"mu_aids": mu_aids})._structure
    solver = Solver(structure, np.array([3.0, 10]), [structure.expression("tracing")], rtol=1e-10)
    point = {"k2": 0.25, "lambda": 0.55, "X": 230.0}
    _values, tangents = solver.run_with_tangents(point, dict(zip(point, np.eye(3), strict=True)))
    for index, (name, value) in enumerate(point.items()):
        up, down = (solver.run(point | {name: value * factor}) for factor in (1.001, 0.999))
        assert tangents[..., index] == pytest.approx((up - down) / (0.002 * value), rel=1e-4, abs=1e-8)


def test_sensitivity_to_a_switching_time_and_to_a_knot():
    switch = Solver(one_equation("3 * (t >= when)", 0, when=1)._structure, np.array([5.0]))
    assert switch.run_with_tangents({}, {"when": np.ones(1)})[1].item() == pytest.approx(-3)
    ramp = Solver(one_equation("k", 0, k={"linear": [[0, 1], [4, 2]]})._structure, np.array([5.0]))
    assert ramp.run_with_tangents({}, {"k": np.eye(2)})[1].ravel() == pytest.approx([2, 3])


@pytest.mark.parametrize(
    "test", ["cos(2*pi*(t - 0.3)) > {c}", "floor(cos(2*pi*(t - 0.3)) / {c})>0", "sin(2*pi*t) < -{c}"]
)
@pytest.mark.parametrize("days", [1, 0.01])
def test_no_brief_yearly_campaign_is_missed_in_a_long_run(test, days):
    rate = test.format(c=repr(float(np.cos(np.pi * days / 365))))
    model = contagio.Model(initial={"X": 0}, flows={"campaign": f"-> X : 365 * ({rate})"})
    assert contagio.simulate(model, 100).states["X"][-1] == pytest.approx(100 * days, rel=1e-6)

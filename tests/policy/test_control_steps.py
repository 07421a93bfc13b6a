"""The descent, the units of the search, and what a control reports and refuses."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from support import codes, one_equation

from contagio import ComputationError, InputError, control
from contagio.model.model import freed
from contagio.policy.control_search import Found, scales_of
from contagio.policy.descent import _gaining_step, descend
from contagio.policy.optimal_control import Policy, _constant_costs, _Costs, _notices

pytestmark = pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")
LOW, HIGH = np.zeros(2), np.full(2, 5.0)


def bowl(point, depth=1):
    return depth * ((point - [3, 2]) ** 2).sum(), 2 * depth * (point - [3, 2])


def over(budget):
    return lambda point: (point.sum() - budget, np.ones(2))


@pytest.mark.parametrize(
    ("goal", "overspending", "high", "best"),
    [
        (bowl, None, HIGH, [3, 2]),
        (bowl, None, np.array([1.0, 5]), [1, 2]),
        (bowl, over(9), HIGH, [3, 2]),
        (bowl, over(3), HIGH, [2, 1]),
        (bowl, over(0.5), HIGH, [0.5, 0]),
        (lambda point: bowl(point, 1e4), over(3), HIGH, [2, 1]),
        (lambda point: (rosen(point), rosen_der(point)), None, HIGH, [1, 1]),
    ],
)
def test_the_lowest_point_within_bounds_and_budget(goal, overspending, high, best):
    found = descend(goal, overspending, np.array([0.2, 4]), LOW, high)
    assert (found.point, found.converged) == (pytest.approx(best, abs=2e-6), True)


def test_a_budget_that_cannot_be_kept_gives_nothing_unless_it_is_missed_by_rounding():
    assert descend(bowl, over(-2e-6), np.ones(2), LOW, HIGH) is None
    found = descend(bowl, over(-5e-7), np.ones(2), LOW, HIGH)
    assert (found.point.tolist(), found.converged) == ([0, 0], False)


def test_a_plain_step_is_the_longest_that_gains():
    step, moved = _gaining_step(bowl, np.array([3, 2.5]), LOW, HIGH)
    assert (step, *moved) == pytest.approx((0.2, 3, 2.3))
    gains = [_gaining_step(bowl, np.array([3, 2 + off]), LOW, HIGH) is not None for off in (2e-4, 1e-4)]
    assert gains == [True, False]


@pytest.mark.parametrize(
    ("cost", "high", "limit", "level", "unit", "scale"),
    [
        # The gain at stake is 1, so a step may cost 30: the longest such is to 1 + sqrt(10).
        (lambda u: 100 + (u - 1) ** 2, 1e6, None, 1, 10**0.5, 10),
        (lambda u: 1e12 - u, 1e6, 1.1, 1, 1, 1),
        (lambda u: 100 - u, 8, None, 8, 8, 8),
        (lambda u: 7 + 0 * u, 0, None, 0, 1, 7),
    ],
)
def test_units_suit_the_problem_and_not_the_range(cost, high, limit, level, unit, scale):
    def judge(levels):
        return np.array([cost(levels[0]), levels[0]])

    found = scales_of(judge, np.zeros(1), np.array([high], dtype=float), limit, np.random.default_rng(0))
    assert (found.levels[0, 0], found.units[0], found.objective) == pytest.approx((level, unit, scale))
    assert len(found.levels) == (4 if high else 1)
    assert (np.abs(found.levels[1:] - level) > unit / 4).all()


@pytest.mark.parametrize(
    ("accurate", "ends", "lowest", "expected"),
    [
        (5, [(5, False), (5.009, True), (9, True)], -0.9e-4, []),
        (5, [(5, False), (5.011, True)], 0, ["not_converged"]),
        (5, [(5, True), (5.011, True), (9, True)], 0, ["several_optima"]),
        (5.0009, [(5, True)], 0, []),
        (4.9989, [(5, True)], 0, ["objective_differs"]),
        (-500.04, [(-500, True)], 0, []),
        (5, [(5, True)], -1.1e-4, ["negative_state"]),
    ],
)
def test_warnings_about_the_search(accurate, ends, lowest, expected):
    best = Policy(accurate, None, None, {"X": np.ones(2), "Y": np.array([100, lowest])})
    notices = list(_notices(best, [Found(np.zeros(1), *end) for end in ends], scale=10))
    assert [notice.code for notice in notices] == expected
    assert all("policy Y goes below" in str(own.message) for own in notices if own.code == "negative_state")


def run(equation="-u", **options):
    given = {"controls": {"u": (0, 2)}, "minimize": "X", "every": 0.5} | options
    return control(one_equation(equation, u=0, k=1), 1, **given)


def test_each_policy_has_its_cost_spending_and_course():
    result = run(minimize="(u - 2*t)^2", final="k * X", values={"k": 2, "X": 3}, spend="u", budget=1.5)
    # Each piece would take the mean of 2*t + 1, and the budget takes a half off both.
    assert (result.controls["u"], result.states["X"]) == (pytest.approx([1, 2, 2]), pytest.approx([3, 2.5, 1.5]))
    assert (result.objective, result.optimiser_objective, result.spent) == pytest.approx((10 / 3, 10 / 3, 1.5))
    constant, idle = result.best_constant, result.no_action
    assert (constant.values["u"], constant.spent, idle.spent) == pytest.approx((1.5, 1.5, 0))
    tables = result._tables()
    assert tables["policies"]["policy"] == ["optimal", "best_constant", "no_action"]
    assert tables["policies"]["objective"] == pytest.approx([10 / 3, 43 / 12, 22 / 3])
    assert (list(tables["control"])[1:], tables["control"]["time"], codes(result)) == (["u", "X"], [0, 0.5, 1], set())


def test_a_final_cost_may_hold_the_control_and_no_action_may_have_no_solution():
    result = run("(2 - 2*u) * X^2", controls={"u": (1, 2)}, minimize="0", final="(u - 1.25)^2", every=1)
    assert (result.controls["u"], result.no_action, result.spent) == (pytest.approx([1.25, 1.25]), None, None)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"controls": {}}, InputError, "at least one"),
        ({"minimize": "0"}, InputError, "and a cost"),
        ({"spend": "u"}, InputError, "together with"),
        ({"budget": 1}, InputError, "together with"),
        ({"spend": "u", "budget": -1}, InputError, "budget.* must be a number, 0 or more"),
        ({"seed": -1}, InputError, "seed.* must be a whole number, 0 or more"),
        ({"every": 1 / 2001}, InputError, "more than 2.?001 output times"),
        ({"spend": "1 + u", "budget": 0.5}, InputError, "keeps within the budget"),
        ({"final": "sqrt(-1 - u)"}, ComputationError, "any constant control"),
    ],
)
def test_refusals(options, error, words):
    with pytest.raises(error, match=words):
        run(**options)


def test_the_cost_and_spending_of_constant_policies():
    structure = freed(one_equation("-u", u=0), ["u"])
    costs = _Costs.of(structure, ("X", "u^2", "10*u + X"))
    u = np.array([0.25, 3])
    assert _constant_costs(structure, costs, 2, {"u": u}) == pytest.approx(np.array([3 + 6 * u, 2 * u**2]))

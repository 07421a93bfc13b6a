import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import CUBA, codes, one_equation

import contagio
from contagio import Model
from contagio.model.parser import parse
from contagio.reach import outer, stepping
from contagio.reach.deadline import Deadline
from contagio.reach.intervals import enclose
from validation.bounds_problems import PROBLEMS

pytestmark = pytest.mark.xdist_group("bounds")


@pytest.mark.long
@pytest.mark.parametrize("name", ["cuba", "cuba_wide", "sir", "seir", "logistic", "sis"])
def test_the_reference_extremes_are_held_and_reached(data, name):
    # The last few percent for these two take as long as all the other tests here; the benchmark measures them.
    problem = PROBLEMS[name] | ({"tolerance": 0.15} if name in ("sir", "seir") else {})
    result = contagio.bounds(**problem, seconds=600)
    for output, attained in pd.read_csv(data / "bounds" / "attained.csv").query("problem == @name").groupby("output"):
        band, low, high = result.outputs[output], attained["min"].to_numpy(), attained["max"].to_numpy()
        assert (band.outer_low[1:] <= low * (1 + 1e-9)).all()
        assert (band.outer_high[1:] >= high * (1 - 1e-9)).all()
        assert np.abs([band.inner_low[1:] - low, band.inner_high[1:] - high] / (high - low)).max() < 1e-3
        assert ((band.outer_high - band.outer_low)[1:] / (high - low)).max() <= 1.001 + problem.get("tolerance", 0.05)
    if name == "cuba":
        (first, (when, second)) = result.witnesses["Y2"]["high"][-1].histories["k2"]
        assert (first[1], when, second) == pytest.approx((0.1, 15.593, 0.4), abs=0.01)
        minkowski = result.minkowski_total["high"] - result.minkowski_total["low"]
        assert minkowski[6] / (result.total.outer_high - result.total.outer_low)[6] == pytest.approx(1.573, abs=0.01)


@pytest.mark.long
def test_one_parameter_in_several_flows_of_eight_compartments():
    assert contagio.bounds(**PROBLEMS["care_cascade"], seconds=600).gap < 0.3


def test_a_witness_is_a_history_that_simulate_confirms():
    result = contagio.bounds("logistic", 60, every=30, vary={"p": (0.19, 0.23)}, unknown={"S": (8, 10)}, tolerance=1)
    witness = result.witnesses["I"]["low"][-1]
    run = contagio.simulate("logistic", 60, values={"p": {"steps": witness.histories["p"]}, **witness.values})
    assert run.states["I"][-1] == pytest.approx(result.outputs["I"].inner_low[-1], rel=1e-7)


@pytest.mark.long
def test_a_constant_is_not_treated_as_if_it_could_vary():
    model = Model(
        initial={"A": 1, "B": 0}, parameters={"k": 1}, flows={"first": "A -> B : k * A", "second": "B -> : B"}
    )
    band = contagio.bounds(model, 3, every=3, unknown={"k": (0.4, 3)}, seconds=600).outputs["B"]
    k = np.linspace(0.4, 3, 2000)
    exact = k / (1 - k) * (np.exp(-3 * k) - np.exp(-3))
    assert (band.inner_low[-1], band.inner_high[-1]) == pytest.approx((exact.min(), exact.max()), rel=1e-5)
    assert band.outer_high[-1] - band.outer_low[-1] < 1.05 * np.ptp(exact)


def test_rounding_is_covered_when_nothing_is_uncertain():
    band = contagio.bounds(one_equation("-X^2"), 3, every=1).outputs["X"]
    for time in (1, 2, 3):
        assert Fraction(band.outer_low[time]) <= Fraction(1, 1 + time) <= Fraction(band.outer_high[time])
        assert band.outer_high[time] - band.outer_low[time] < 1e-4


@pytest.mark.long
def test_what_cannot_be_proved_is_null():
    result = contagio.bounds(one_equation("k * X^2", k=1), 1.5, every=0.5, vary={"k": (0.1, 1)}, seconds=6)
    high = result.to_dict()["outputs"]["X"]["outer_high"]
    assert high[1] == pytest.approx(2, rel=0.01)
    assert high[2:] == [None, None]
    assert "not_proved" in codes(result)


def test_a_witness_outside_a_bound_withdraws_it(monkeypatch):
    monkeypatch.setattr(outer.Prover, "by_inequalities", lambda *args: np.zeros((2, 2, 2)))
    result = contagio.bounds(one_equation("-k * X", k=1), 1, every=1, vary={"k": (1, 2)})
    assert "claim_withdrawn" in codes(result)
    assert result.to_dict()["outputs"]["X"]["outer_high"] == [None, None]
    assert result.outputs["X"].inner_high[-1] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("order", ["SI", "IS"])
def test_a_huge_part_of_a_total_does_not_hide_the_rest(order):
    def model(rate):
        start = {name: {"S": 990, "I": 10}[name] for name in order}
        return Model(initial=start, parameters={"k": 0.5}, flows={"infection": f"S -> I : {rate}*S*I/1000"})

    fastest = 1000 / (1 + math.exp(40) / 99)
    plain = contagio.bounds(model("k"), 60, every=20, vary={"k": (0, 1)}, tolerance=1)
    assert plain.outputs["S"].outer_low[2] <= fastest
    assert "claim_withdrawn" not in codes(plain)
    needle = contagio.bounds(model("(abs(k - 0.61234) < 1e-5)"), 40, every=40, unknown={"k": (0, 1)}, seconds=1)
    assert -1 < needle.outputs["S"].outer_low[-1] <= fastest


@pytest.mark.parametrize("rate", ["X/D", "X/(D + 1)", "(1/D)*X", "X*(1 - exp(-1/D))", "X*u/D^2", "X*D^-1"])
def test_an_unknown_in_a_divisor(rate):
    model = one_equation(f"-{rate}", D=3, u=2)
    result = contagio.bounds(model, 2, every=2, unknown={"D": (2, 4)})
    ends = [math.exp(-2 * eval(rate.replace("^", "**"), {"X": 1, "D": d, "u": 2, "exp": math.exp})) for d in (2, 4)]
    band = result.outputs["X"]
    assert band.outer_low[-1] <= ends[0] < ends[1] <= band.outer_high[-1]
    assert (result.gap <= 0.05, codes(result)) == (True, set())


@pytest.mark.long
def test_refinement_is_repeatable_whatever_the_clock_and_the_workers(monkeypatch):
    monkeypatch.setattr(Deadline, "has_passed", lambda self: False)
    first, second = (contagio.bounds(**PROBLEMS["sir"], tolerance=0, seconds=3, workers=count) for count in (1, 2))
    assert first.to_dict()["outputs"] == second.to_dict()["outputs"]
    assert "tolerance_not_met" in codes(first)


RATES = [
    "{c}*{x}",
    "{c}*{x}*{y}",
    "{c}*{x}*{y}/({x} + {y})",
    "{c}*{x}*({y} + 0.3*{z})/(A + B + C)",
    "{c}*{x}/(1 + {c}*{y})",
    "{c}*{x}*(1 - exp(-{y}))",
    "{c}*{x}^2*{y}",
    "{c}*min({x}, 0.4)",
    "{c}*{x}*(1 + 0.5*sin(3*t))",
    "{c}*{x}*(t > 1.3)",
    "{c}*{x}*sqrt({y} + 0.1)",
    "(1 - 0.4*{c})*{x}*ramp",
    "{c}*{x}*abs({y} - 0.5)",
]


@settings(max_examples=14)
@given(st.integers(0, 10**6))
@pytest.mark.long
def test_no_random_history_of_a_random_model_escapes(seed):
    random = np.random.default_rng(seed)
    flows = []
    for _flow in range(random.integers(3, 6)):
        x, y, z = random.permutation(list("ABC"))
        rate = str(random.choice(RATES)).format(x=x, y=y, z=z, c=random.choice(["u", "v", "w", "0.7"]))
        flows.append((x, random.choice([y, y, z, ""]), rate))
    flows += [("", "A", "0.2*u")] * random.integers(2)
    model = Model(
        initial={"A": "1.2 - B", "B": 0.3, "C": 0.2 * random.integers(2) + 1e-3},
        parameters={"u": 1, "v": 1, "w": 1, "ramp": {"linear": [[0.5, 0.2], [2, 1]]}},
        flows={f"f{index}": f"{source} -> {target} : {rate}" for index, (source, target, rate) in enumerate(flows)},
    )
    vary, unknown = {"u": (0.6, 1.2), "v": (0.2, 0.9)}, {"w": (0.5, 0.8), **({"B": (0.25, 0.35)} if seed % 2 else {})}
    outputs = {"share": "A/(A + B)", "product": "u*A*C"}
    result = contagio.bounds(
        model, 3, every=1, vary=vary, unknown=unknown, outputs=outputs, tolerance=0.02, seconds=1, seed=seed
    )
    assert np.isfinite([band.outer_high for band in result.outputs.values()]).all()

    code = [compile(rate.replace("^", "**"), "", "eval") for _source, _target, rate in flows]
    changes = np.array(
        [[(name == target) - (name == source) for name in "ABC"] for source, target, _rate in np.array(flows).tolist()]
    )
    for _history in range(4):
        values = {"B": 0.3, **{name: random.choice(ends) for name, ends in unknown.items()}}
        state = [1.2 - values["B"], values["B"], model.initial["C"]]
        edges = np.unique([0, 1, 1.3, 2, 3, *random.uniform(0, 3, random.integers(5))])
        for begin, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            values |= {name: random.choice(ends) for name, ends in vary.items()}

            def rates(t, y, values=values):
                point = values | dict(zip("ABC", y, strict=True)) | {"t": t, "ramp": np.interp(t, [0.5, 2], [0.2, 1])}
                return np.array([eval(rate, vars(math).copy(), point) for rate in code]) @ changes

            state = a, b, c = solve_ivp(rates, (begin, end), state, rtol=1e-10, atol=1e-12).y[:, -1]
            for band, value in zip(result.outputs.values(), (a, b, c, a / (a + b), values["u"] * a * c), strict=True):
                assert end % 1 or band.outer_low[int(end)] - 1e-8 <= value <= band.outer_high[int(end)] + 1e-8


@given(
    st.sampled_from(
        [
            "x*y - x/y",
            "x^3 - y^-2",
            "sin(5*x)*cos(y)",
            "tan(x)",
            "cosh(x) + abs(y)",
            "ifelse(x > y, floor(x), exp(y))",
            "abs(x)^y",
        ]
    ),
    st.lists(st.floats(-4, 4).map(lambda value: round(value, 3)), min_size=4, max_size=4),
)
def test_intervals_hold_every_value(text, ends):
    from contagio.model.operations import evaluate

    node, ranges = parse(text, "xy"), {"x": np.sort(ends[:2]), "y": np.sort(ends[2:])}
    low, high = enclose([node], ranges, 1)[0, 0]
    grid = np.meshgrid(*(np.linspace(*ranges[name], 41) for name in "xy"))
    values = evaluate([node], dict(zip("xy", grid, strict=True)))[0]
    values = values[np.isfinite(values) & (grid[1] != 0)]
    assert ((low <= values) & (values <= high)).all()


def test_the_papers_outputs_from_the_command(cli, write, tmp_path):
    observed = write("año;conocidos\n2011;300\n2012;9000\n")
    done = cli(
        *(
            "bounds",
            "cuba",
            "--until",
            3,
            "--every",
            1,
            "--vary",
            "k2=0.1:0.4",
            "--population",
            11_000_000,
            "--history",
            "k2=0:0.25",
        ),
        *("--data", observed, "--observe", "conocidos=Y+X-120", "--plane", "X,Y2", "--out", tmp_path / "out", "--json"),
    ).json
    assert done["given_solution"]["outputs"]["X"] == pytest.approx(contagio.simulate("cuba", 3, every=1).states["X"])
    assert done["prevalence"]["outer_high"][-1] == pytest.approx(done["total"]["outer_high"][-1] / 11e6)
    assert (done["observations"][1]["time"], done["observations"][1]["verdict"]) == (2, "outside")
    corners, points = np.array(done["projection"]["outer"]), np.array(done["projection"]["attained"])
    sides, offsets = (np.roll(corners, -1, axis=0) - corners)[:, None], points - corners[:, None]
    assert (sides[..., 0] * offsets[..., 1] - sides[..., 1] * offsets[..., 0] >= -1e-6).all()
    assert (tmp_path / "out" / "worst_case_1.png").exists()


@pytest.mark.parametrize("model", ["classic", "staged"])
@pytest.mark.long
def test_bounds_from_a_fit_start_at_its_last_year(model):
    result = contagio.estimate(CUBA, model=model, treatment_from=2001, forecast=1, vary={"k2": (0.1, 0.4)})
    band = result.bounds.outputs["undiagnosed"]
    assert band.outer_low[0] == pytest.approx(result.years[-1].undiagnosed.value)
    assert band.outer_high[-1] < result.forecast[-1].undiagnosed.value
    assert "They do not cover the uncertainty of the fit" in " ".join(result._repr_html_().split())


def test_the_warm_up_compiles_just_what_a_real_problem_needs():
    contagio.bounds(**PROBLEMS["logistic"])
    assert len(stepping.carry_out.signatures) == 1


@pytest.mark.parametrize(("rates", "is_excepted"), [((1, 1), True), ((1, 2), False)])
def test_the_ratio_of_widths_is_not_claimed_for_a_range_with_none(rates, is_excepted):
    result = contagio.bounds(one_equation("-k * X", k=1), 1, every=1, vary={"k": rates})
    assert ("leaves aside ranges with next to no width" in " ".join(repr(result).split())) == is_excepted


def test_the_table_says_which_compartments_its_total_sums():
    model = Model(initial={"S": 9, "I": 1}, parameters={"k": 1}, flows={"cure": "I -> S : k * I"}, infected=["I"])
    table = contagio.bounds(model, 1, every=1, vary={"k": (1, 2)}).to_frame()
    assert dict(zip(table.output, table.sum_of, strict=True)) == {"S": "", "I": "", "total of the compartments": "I"}

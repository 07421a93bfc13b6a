"""Warnings on analysing, running, fitting, steering and bounding a model."""

from types import SimpleNamespace

import pytest
from support import codes, one_equation

import contagio
from contagio import Model

SIS = {"birth": "-> S : 10", "new": "S -> I : b*S*I", "death": "S -> : S/10", "loss": "I -> : I"}


def model(flows, infected=("I",), **initial):
    return Model(initial={"S": 100, "I": 1} | initial, parameters={"b": 0.02}, flows=flows, infected=list(infected))


@pytest.mark.parametrize(
    ("expected", "given"),
    [
        ({"all_susceptible", "line_of_equilibria"}, model({"new": SIS["new"], "loss": SIS["loss"]})),
        ({"disease_free_unstable"}, model(SIS | {"birth": "-> S : S/5", "death": "S -> : 10"})),
        ({"infected_extended"}, model(SIS | {"new": "S -> E : b*S*I", "onset": "E -> I : E"}, infected=["E"], E=0)),
        ({"counters_left_out", "r0_undefined"}, model(SIS | {"imported": "-> I : 1", "loss": "I -> D : I"}, D=0)),
    ],
    ids=lambda value: "+".join(sorted(value)) if isinstance(value, set) else "",
)
def test_analysis(expected, given):
    assert codes(contagio.analyze(given, seconds=60)) == expected


@pytest.mark.parametrize(
    ("expected", "rate", "start"),
    [
        (set(), "b*S", 5),
        ({"flow_blocked"}, "100*b", 5),
        ({"initial_values_rounded"}, "b*S", 5.5),
        ({"net_rates"}, "b*S - b*I", 5),
    ],
)
def test_stochastic_runs(expected, rate, start):
    given = model({"new": f"S -> I : {rate}"}, S=start)
    assert codes(contagio.simulate_stochastic(given, 10, runs=10, workers=1)) == expected


ARRIVALS = Model(initial={"I": 0}, parameters={"b": 100}, flows={"new": "-> I : b"})
COUNTS = [98, 103, 99, 101]


@pytest.mark.parametrize(
    ("expected", "table"),
    [
        (set(), {"t": [1, 2, 3, 4], "n": COUNTS}),
        ({"calendar_time"}, {"year": [2011, 2012, 2013, 2014], "n": COUNTS}),
        ({"count_before_start"}, {"t": [0, 1, 2, 3], "n": COUNTS}),
        ({"first_period"}, {"t": [5, 6, 7, 8], "n": COUNTS}),
        ({"not_counts"}, {"t": [1, 2, 3, 4], "n": [9.8, 10.3, 9.9, 10.1]}),
        ({"patterned_residuals"}, {"t": range(1, 21), "n": range(90, 110)}),
        ({"replicates"}, {"t": [1, 1, 2, 2], "n": COUNTS}),
        ({"uneven_periods"}, {"t": [1, 2, 3, 6], "n": [98, 103, 99, 301]}),
    ],
)
def test_fits(expected, table):
    found = contagio.fit(ARRIVALS, table, count={"n": "new"}, estimate={"b": (1, 1000)}, bootstrap=0, workers=1)
    assert codes(found) == expected


def test_a_fit_at_the_end_of_its_range():
    table = {"t": [1, 2, 3, 4], "n": COUNTS}
    found = contagio.fit(ARRIVALS, table, count={"n": "new"}, estimate={"b": (1, 95)}, bootstrap=0, workers=1)
    assert "at_bound" in codes(found)


@pytest.mark.parametrize(
    ("expected", "rate", "start"),
    [(set(), "S/1000", 4), ({"years_as_model_time"}, "S/1000", 2004), ({"negative_flow"}, "-I/1000", 4)],
)
def test_scenarios(expected, rate, start):
    given = model(
        {"new": "S -> I : b*S/100", "other": f"S -> R : {rate}", "back": "R -> S : R/1000", "loss": "I -> : I/1000"},
        R=50,
    )
    plan = {"scenario": [{"name": "plan", "changes": [{"parameter": "b", "from": start, "to": 0}]}]}
    assert codes(contagio.compare(given, plan, start + 6)) == expected


@pytest.mark.parametrize(("samples", "expected"), [(64, {"few_samples"}), (1024, set())])
def test_sensitivity(samples, expected):
    unknown = {"k": (0.5, 1.5), "X": (1, 2)}
    found = contagio.sensitivity(
        one_equation("-k * X", k=1), 1, unknown=unknown, outputs={"end": "X"}, samples=samples, workers=1
    )
    assert codes(found) == expected


@pytest.mark.parametrize(
    ("cost", "warned"),
    [("X^2 + u^2", False), ("X^2 + u^2 + 1 / sqrt(t + 1e-9)", False), ("X^2 + u^2 + 50 * (X > 0.99)", True)],
)
def test_a_cost_too_sharp_for_the_search(cost, warned):
    found = contagio.control(one_equation("-u", u=0), 1, controls={"u": (0, 2)}, minimize=cost, every=0.5)
    assert ("objective_differs" in codes(found)) == warned


def decay(**more):
    return codes(contagio.bounds(one_equation("-k * X", k=1), 1, every=1, vary={"k": (1, 2)}, workers=1, **more))


@pytest.mark.xdist_group("bounds")
@pytest.mark.parametrize(
    ("expected", "seen", "population"),
    [(set(), 0.2, 10), ({"observations_outside"}, 0.9, 10), ({"population_too_small"}, 0.2, 0.5)],
)
def test_bounds(expected, seen, population):
    assert decay(data={"t": [1], "x": [seen]}, observe={"x": "X"}, population=population) == expected


@pytest.mark.xdist_group("bounds")
def test_bounds_on_a_computer_that_stalls(monkeypatch):
    readings = iter([0, 0])
    monkeypatch.setattr("contagio.reach.deadline.time", SimpleNamespace(monotonic=lambda: next(readings, 1000)))
    assert "cut_short" in decay(tolerance=0)

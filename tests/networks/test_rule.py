import json
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks.slow import random_case, slow_run
from support import codes

import contagio
from contagio.networks import theory
from contagio.networks.alpha import critical_values, degrees_in
from contagio.networks.rule import course_from, needed_partners, run_rule
from contagio.networks.spread import spread

FILES = {"auerbach": "auerbach.tsv", "colorado": "colorado.csv", "rocha": "rocha.csv"}


def real(data, name):
    return contagio.load_network(data / "networks" / FILES[name], data / "networks" / f"{name}_states.csv")


@pytest.mark.parametrize("name", FILES)
def test_real_networks_match_three_other_implementations(data, name):
    network = real(data, name)
    for case in json.loads((data / "networks" / "expected.json").read_text())[name]:
        found = contagio.network_run(network, alpha=case["alpha"]).to_dict()
        assert {key: found[key] for key in case} == case


def test_outcomes_that_are_not_monotone(data):
    for case in json.loads((data / "networks" / "not_monotone.json").read_text()):
        for run in case["runs"]:
            found = contagio.network_run(case["edges"], dict(enumerate(run["states"][0])), alpha=run["alpha"])
            assert found.counts.tolist() == [[states.count(state) for state in "012"] for states in run["states"]]
            assert found.new_infections == run["new_infections"]
        if case["treated"] is not None:
            first = case["runs"][0]
            what_if = contagio.network_run(
                case["edges"], dict(enumerate(first["states"][0])), alpha=first["alpha"], suppress=[case["treated"]]
            )
            assert what_if.infections_averted == first["new_infections"] - case["runs"][1]["new_infections"]
            assert "change_backfires" in codes(what_if)


@pytest.mark.parametrize(
    ("infectious", "partners", "alpha"), [(3, 10, "0.3"), (7, 25, "0.28"), (8, 12, "2/3"), (7, 25, 0.28), (5, 6, 5 / 6)]
)
def test_ties_are_exact(infectious, partners, alpha):
    assert (
        contagio.network_run(
            nx.star_graph(partners), "0" + "1" * infectious + "0" * (partners - infectious), alpha=alpha
        ).counts[1, 1]
        == infectious + 1
    )


def test_a_rounded_alpha_is_taken_as_typed_with_a_warning():
    run = contagio.network_run(nx.star_graph(3), "0110", alpha="0.6667")
    assert (run.new_infections, run.acts_as) == (0, "1")
    assert "just above 2/3" in str(run.warnings[0].message)


@given(st.integers(0, 10**6))
def test_runs_and_what_ifs_match_a_plain_implementation(seed):
    random = np.random.default_rng(seed)
    graph, states, alpha = random_case(random, 25)
    suppress = {int(person): int(random.integers(4)) for person in random.choice(25, random.integers(3))}
    cut = {link: int(random.integers(4)) for link in graph.edges if random.random() < 0.05}
    run = contagio.network_run(graph, states, alpha=alpha, suppress=suppress, cut=cut)
    history = slow_run(lambda step: graph.edges, states, alpha, suppress, cut, 60)
    assert run.counts.tolist() == [[row.count(state) for state in range(3)] for row in history[: len(run.counts)]]
    assert history[len(run.counts) - 1] == history[-1]
    suppressed_at = [next((step for step, row in enumerate(history) if row[person] == 2), -1) for person in graph]
    assert run.to_frame("people")["suppressed_at"].fillna(-1).tolist() == suppressed_at


@given(st.integers(0, 10**6), st.booleans())
def test_dated_contacts_match_a_plain_implementation(seed, lasting):
    random = np.random.default_rng(seed)
    states = random.choice(3, 8, p=[0.5, 0.3, 0.2]).tolist()
    rows = [
        (
            *random.choice(8, 2, replace=False).tolist(),
            day := int(random.integers(40)),
            day + int(random.integers(15)) * lasting,
        )
        for _row in range(30)
    ]
    origin = min(row[2] for row in rows)
    network = contagio.load_network(rows, dict(enumerate(states)), time=3, end=4 if lasting else None)
    run = contagio.network_run(network, alpha="1/2", window=5, suppress={rows[1][0]: 2}, cut={rows[0][:2]: 3})

    def links(step):
        return [row[:2] for row in rows if (row[2] - origin) // 5 < step <= (row[3] - origin) // 5 + 1]

    history = slow_run(links, states, Fraction(1, 2), {rows[1][0]: 2}, {rows[0][:2]: 3}, len(run.counts) - 1)
    assert run.counts.tolist() == [[row.count(state) for state in range(3)] for row in history]


@pytest.mark.long
@pytest.mark.parametrize("kind", ["path", "cycle"])
def test_the_closed_forms_hold_on_every_colouring(kind):
    for size in range(3 if kind == "cycle" else 1, 11):
        graph = contagio.load_network(f"{kind}:{size}", "1" * size)._adjacency
        for alpha in (Fraction(1, 2), Fraction(3, 4)):
            needs = needed_partners(alpha, 2)
            for colours in product("012", repeat=size):
                course = course_from(np.array(colours, dtype=np.int8))
                run_rule(graph, needs, course, 0, 99)
                when = course.suppressed_at.tolist()
                predicted = theory.line("".join(colours), alpha, kind == "cycle")
                assert predicted.steps == (max(when) if min(when) >= 0 else None)


@given(st.text("012", min_size=2, max_size=9), st.integers(1, 8), st.sampled_from(["complete", "path"]))
def test_a_run_shows_a_prediction_that_agrees_with_it(states, eighths, kind):
    run = contagio.network_run(f"{kind}:{len(states)}", states, alpha=Fraction(eighths, 8))
    assert run.prediction.all_suppressed == (run.outcome == "all_suppressed")
    assert run.prediction.steps in (None, run.steps)
    assert run.prediction.new_infections in (None, run.new_infections)


def test_the_sweep_equals_running_every_critical_value(data):
    network = real(data, "colorado")
    ranges = contagio.network_sweep(network).ranges
    assert [row.above for row in ranges] == ["0", *(row.up_to for row in ranges[:-1])]
    assert ranges[-1].up_to == "1"
    for alpha in critical_values(degrees_in(network)):
        row = next(row for row in ranges if alpha <= Fraction(row.up_to))
        assert row.new_infections == spread(network, alpha).new_infections


def test_the_headline_counts_steps_in_which_nothing_changed(cli, write):
    links = write("a,b,week\nA,B,0\nE,F,4\nB,C,9", "links.csv")
    states = write("id,state\nA,1", "states.csv")
    command = ("network", "run", links, "--states", states, "--alpha=1/2", "--time=week", "--window=1")
    assert "2 new infections in 10 steps" in cli(*command).out
    assert cli(*command, "--json").json["steps"] == 2

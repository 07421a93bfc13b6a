from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from networks.slow import random_case, slow_run
from scipy.linalg import expm
from support import codes

import contagio
from contagio.networks import planning


@pytest.fixture(scope="module")
def colorado(data):
    return contagio.load_network(data / "networks" / "colorado.csv", data / "networks" / "colorado_states.csv")


def test_the_best_two_in_colorado(colorado):
    plan = contagio.network_treat(colorado, alpha="1/4", budget=2)
    assert (plan.new_infections, plan.exact) == (57, True)
    assert (plan.comparison["nothing"], plan.comparison["most_partners"]) == (248, 243)
    assert contagio.network_run(colorado, alpha="1/4", suppress=plan.treated).new_infections == 57
    spreaders = plan.to_frame("superspreaders")
    assert spreaders["caused_directly"].sum() == pytest.approx(248)
    assert (
        spreaders["averted_if_suppressed"][0]
        == contagio.network_run(colorado, alpha="1/4", suppress=[spreaders["id"][0]]).infections_averted
    )


@pytest.mark.long
def test_a_search_for_ten_in_colorado(colorado):
    plan = contagio.network_treat(colorado, alpha="1/4", budget=10)
    assert plan.new_infections <= 11
    assert not plan.exact
    assert "plan_not_exact" in codes(plan)


@pytest.mark.parametrize("target", planning.TARGETS)
def test_exact_plans_match_a_plain_brute_force(target):
    random = np.random.default_rng(1)
    for _case in range(5):
        graph, states, alpha = random_case(random, 11)
        moves = (
            list(graph.edges)
            if target == "links"
            else [p for p in graph if states[p] == 1 or (states[p] == 0 and target == "anyone")]
        )

        def infections(chosen, graph=graph, states=states, alpha=alpha):
            history = slow_run(
                lambda step: graph.edges,
                states,
                alpha,
                **{"cut" if target == "links" else "suppress": dict.fromkeys(chosen, 0)},
            )
            return history[0].count(0) - history[-1].count(0)

        best = min(infections(chosen) for size in range(3) for chosen in combinations(moves, size))
        plan = contagio.network_treat(graph, states, alpha=alpha, budget=2, target=target)
        assert (plan.new_infections, plan.exact) == (best, True)


@pytest.mark.parametrize("target", ["anyone", "links"])
@pytest.mark.long
def test_the_search_finds_the_optimum_on_thirty_vertices(monkeypatch, target):
    random = np.random.default_rng(2)
    cases = [random_case(random, 30) for _case in range(100)]

    def outcomes():
        return np.array(
            [
                contagio.network_treat(graph, states, alpha=alpha, budget=3, target=target).new_infections
                for graph, states, alpha in cases
            ]
        )

    exact = outcomes()
    monkeypatch.setattr(planning, "_EXACT_WORK", 0)
    assert (outcomes() == exact).sum() >= 95


def test_a_large_network_gets_a_plan_no_worse_than_the_simple_ones(monkeypatch):
    monkeypatch.setattr(planning, "_SEARCH_WORK", 2e7)
    network = contagio.load_network("barabasi-albert:20000:2", infectious=0.02, suppressed=0.2)
    plan = contagio.network_treat(network, alpha="1/3", budget=40)
    assert len(plan.treated) <= 40
    assert plan.new_infections <= min(plan.comparison.values())


def test_chance_matches_the_master_equation_with_tracing():
    graph, beta, gamma, traced = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)]), 1.2, 0.7, 0.4
    every = list(np.ndindex(3, 3, 3, 3))

    def after_tracing(state, pending):
        if not pending:
            return {state: 1.0}
        person, found = pending[0], {}
        hit = state[person] == 1
        suppressed = (*state[:person], 2, *state[person + 1 :])
        for chance, outcome in (
            (traced * hit, (suppressed, [*pending[1:], *graph[person]])),
            (1 - traced * hit, (state, pending[1:])),
        ):
            for end, share in after_tracing(*outcome).items() if chance else ():
                found[end] = found.get(end, 0) + chance * share
        return found

    rates = np.zeros((81, 81))
    for row, state in enumerate(every):
        for person in (person for person in graph if state[person] < 2):
            moved = (*state[:person], state[person] + 1, *state[person + 1 :])
            rate = gamma if state[person] else beta * sum(state[other] == 1 for other in graph[person])
            for end, share in after_tracing(moved, list(graph[person]) if state[person] else []).items():
                rates[row, every.index(end)] += rate * share
    chances = expm(1.5 * (rates - np.diag(rates.sum(axis=1))))[every.index((1, 0, 0, 0))]
    found = contagio.network_chance(
        graph, "1000", transmission=beta, suppression=gamma, tracing=traced, until=1.5, runs=20_000
    )
    expected = [chances @ [state.count(kind) for state in every] for kind in range(3)]
    assert [counts[-1] for counts in found.mean.values()] == pytest.approx(expected, abs=0.035)


def test_seeded_runs_repeat_and_leave_numpy_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002

    def run(seed, workers):
        network = contagio.load_network("erdos-renyi:3000:4", infectious=0.01, seed=seed)
        return contagio.network_chance(
            network, transmission=0.5, suppression=1, runs=700, alpha="1/4", seed=seed, workers=workers
        ).to_dict()

    assert run(1, 1) == run(1, 2) != run(2, 1)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002

"""The threshold rule on a random graph of a million people with four partners each, and transmission by chance."""

from collections.abc import Iterator

import EoN
import networkx as nx
import numpy as np
from ndlib.models import CompositeModel, ModelConfig, compartments
from scipy import sparse

import contagio
from benchmarks.measuring import Row, command, row, timed, times_as_fast

PEOPLE = 1_000_000
_NDLIB_STEPS = 2


def by_sparse_products(matrix: sparse.csr_array, states: np.ndarray) -> list[list[int]]:
    degrees, counts = np.maximum(np.diff(matrix.indptr), 1), []
    while True:
        counts.append(np.bincount(states, minlength=3).tolist())
        ill, suppressed = states == 1, states == 2
        moving = (states == 0) & (4 * (matrix @ ill.astype(np.int32)) >= degrees)
        moving |= ill & (2 * (matrix @ suppressed.astype(np.int32)) >= degrees)
        if not moving.any():
            return counts
        states = states + moving


def ndlib_step(pairs: np.ndarray, states: np.ndarray, expected: list[list[int]]) -> float:
    """The seconds for a step. Each visits everyone, so the first few stand for all."""
    graph, names = nx.empty_graph(PEOPLE), ("Susceptible", "Infected", "Suppressed")
    graph.add_edges_from(pairs.tolist())
    model, settings = CompositeModel.CompositeModel(graph), ModelConfig.Configuration()
    for state, name in enumerate(names):
        model.add_status(name)
        if state:
            model.add_rule(names[state - 1], name, compartments.NodeThreshold(state / 4, triggering_status=name))
            settings.add_model_initial_configuration(name, np.flatnonzero(states == state).tolist())
    model.set_initial_status(settings)
    model.iteration(node_status=False)
    seconds, last = timed(lambda: model.iteration(node_status=False), _NDLIB_STEPS)
    assert [last["node_count"][state] for state in range(3)] == expected[_NDLIB_STEPS]
    return seconds


def against_eon(runs: int = 2000) -> Row:
    graph = nx.barabasi_albert_graph(150, 2, seed=1)
    ours = contagio.network_chance(
        graph, [int(person < 3) for person in graph], transmission=0.5, suppression=1, runs=runs, workers=1
    )
    sizes = [EoN.fast_SIR(graph, 0.5, 1, initial_infecteds=[0, 1, 2])[3][-1] - 3 for _run in range(runs)]
    gap = abs(ours.new_infections["mean"] - np.mean(sizes)) / (np.std(sizes) * np.sqrt(2 / runs))
    return row("Mean outbreak by chance on a network, gap from EoN's", gap, "standard errors")


def rows() -> Iterator[Row]:
    random = np.random.default_rng(0)
    pairs = np.unique(np.sort(random.integers(PEOPLE, size=(2 * PEOPLE, 2))) @ [PEOPLE, 1])
    pairs = np.column_stack(np.divmod(pairs, PEOPLE))
    pairs, states = pairs[pairs[:, 0] != pairs[:, 1]], random.choice(3, PEOPLE, p=(0.89, 0.01, 0.1)).astype(np.int8)
    network = contagio.load_network(pairs, dict(enumerate(states.tolist())))
    ours, found = timed(lambda: contagio.network_run(network, alpha="1/4"))
    counts = np.asarray(found.counts).tolist()
    matrix = sparse.coo_array((np.ones(len(pairs), dtype=np.int32), pairs.T.astype(np.int32)), shape=(PEOPLE, PEOPLE))
    matrix = (matrix + matrix.T).tocsr()
    theirs, expected = timed(lambda: by_sparse_products(matrix, states), 2)
    assert counts == expected
    yield times_as_fast(f"A network of a million ({ours:.2f} s), against sparse products", theirs / ours)
    theirs = ndlib_step(pairs, states, counts) * found.steps
    yield times_as_fast("The same against NDlib, timed on its first steps", theirs / ours)

    path = contagio.load_network("path:100000", [1] + [0] * 99_999)
    yield row("A path of 100,000 people", timed(lambda: contagio.network_run(path, alpha="1/2"))[0])
    seconds, memory = command(
        "network", "run", "erdos-renyi:10000000:4", "--infectious=1%", "--suppressed=10%", "--alpha=1/4"
    )
    yield "`network run` on ten million people", f"{seconds:.0f} s, in {memory:.0f} MB"
    yield against_eon()

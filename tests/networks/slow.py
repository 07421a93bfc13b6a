"""The threshold rule as its definition reads."""

from fractions import Fraction

import networkx as nx


def slow_run(links_at, states, alpha, suppress=None, cut=None, steps=None):
    suppress, cut = suppress or {}, {frozenset(link): step for link, step in (cut or {}).items()}
    history = [[2 if suppress.get(person) == 0 else state for person, state in enumerate(states)]]
    while steps is None or len(history) <= steps:
        step, now = len(history), history[-1]
        partners = [set() for _state in now]
        for a, b in links_at(step):
            if cut.get(frozenset((a, b)), step) >= step:
                partners[a].add(b)
                partners[b].add(a)
        following = list(now)
        for person, others in enumerate(partners):
            seen = [now[other] for other in others]
            if (
                seen
                and now[person] < 2
                and Fraction(seen.count(now[person] + 1), len(seen)) >= (alpha, Fraction(1, 2))[now[person]]
            ):
                following[person] += 1
            following[person] = 2 if suppress.get(person) == step else following[person]
        if steps is None and following == now:
            break
        history.append(following)
    return history


def random_case(random, people):
    graph = nx.gnm_random_graph(people, int(random.integers(people, 2 * people + 1)), seed=int(random.integers(10**6)))
    states = [1, *random.choice(3, people - 1, p=[0.7, 0.15, 0.15]).tolist()]
    return graph, states, Fraction(1, int(random.integers(2, 6)))

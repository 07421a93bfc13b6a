"""Tries to refute what `analyze` and `bounds` claim of random models, with SciPy and nothing of contagio's.

python -m validation.claims [MODELS [FIRST SEED]]
"""

import multiprocessing
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import null_space
from scipy.optimize import least_squares

import contagio
from validation.random_models import SPELLINGS, Epidemic, draw_epidemic

# Seeds below this were used while the proofs were written.
FIRST_SEED = 10_000
_BOUNDED_EVERY = 3
_ROOT_STARTS, _RUNS, _HISTORIES = 14, 3, 5


@dataclass
class Verdict:
    seed: int
    kind: str
    refuted: list[str] = field(default_factory=list)
    crashed: list[str] = field(default_factory=list)
    claims: set[str] = field(default_factory=set)


class _Checker:
    def __init__(self, model: Epidemic, names: dict[str, str], seed: int) -> None:
        self.model, self.names, self.random = model, names, np.random.default_rng(seed)
        self.start = np.array(list(model.start.values()))
        self.size = self.start.sum()
        self.is_infected = np.array([name in model.infected for name in model.start])
        samples = np.array([model.rates(self.size * self.random.random(len(self.start))) for _sample in range(40)])
        self.laws = null_space(samples, rcond=1e-11).T

    def run(self, start: Any, times: Any, **changed: float) -> Any:
        """NaN where SciPy gives up, as it does on a solution that slides along a threshold."""

        def rates(state: Any, _time: float) -> Any:
            return self.model.rates(state, **changed)

        run, report = odeint(rates, start, times, rtol=1e-10, atol=1e-14 * self.size, mxstep=4000, full_output=True)
        return run if "successful" in report["message"] else np.full(run.shape, np.nan)

    def positive_run(self, start: Any, times: Any) -> Any:
        """In logarithms, so that a deep trough is not rounded to extinction."""

        def growth(logs: Any, _time: float) -> Any:
            state = np.exp(np.clip(logs, -300, 300))
            return self.model.rates(state) / state

        logs, report = odeint(growth, np.log(start), times, rtol=1e-9, atol=1e-9, mxstep=4000, full_output=True)
        return np.exp(logs) if "successful" in report["message"] else None

    def state_of(self, row: Any) -> Any:
        return np.array([row.state[self.names[name]] for name in self.model.start], dtype=float)

    def is_among(self, state: Any, rows: Any) -> bool:
        return any(np.nanmax(np.abs(state - self.state_of(row))) < 2e-3 * max(self.size, state.max()) for row in rows)

    def reproduction_number(self) -> float:
        """At the state that the model reaches with everyone put back among the susceptible."""
        names, state = list(self.model.start), np.zeros(len(self.start))
        for name, home in self.model.susceptible.items():
            state[names.index(home)] += self.model.start[name]
        healthy = ~self.is_infected

        def uninfected(state: Any, _time: float) -> Any:
            # The solver's rounding would otherwise seed an epidemic.
            return self.model.rates(state * healthy) * healthy

        times = np.linspace(0, 20_000, 9)
        state = odeint(uninfected, state, times, rtol=1e-10, atol=1e-14 * self.size, mxstep=4000)[-1] * healthy
        new = np.array([move.is_infection for move in self.model.moves])
        gains = np.maximum(self.model.changes, 0)[:, new]
        seeds = [state + 1e-9 * self.size * np.eye(len(state))[index] for index in np.flatnonzero(self.is_infected)]
        infections = np.array([gains @ self.model.flows(seeded)[new] for seeded in seeds]).T[self.is_infected]
        changes = np.array([self.model.rates(seeded) for seeded in seeds]).T[self.is_infected]
        return float(np.abs(np.linalg.eigvals(infections @ np.linalg.inv(infections - changes))).max())

    def roots(self, kept: Any) -> Iterator[Any]:
        def residual(shares: Any) -> Any:
            state = np.zeros(len(kept))
            state[kept] = shares * self.size
            return np.append(self.model.rates(state)[kept], self.laws @ (state - self.start)) / self.size

        for _start in range(_ROOT_STARTS):
            guess = 10 ** self.random.uniform(-2.5, 0.3, kept.sum())
            found = least_squares(residual, guess, bounds=(0, np.inf), xtol=1e-14, ftol=1e-14, gtol=None, max_nfev=40)
            # Beside an empty population every rate is small, with or without a root.
            if np.abs(found.fun).max() < 1e-11 * found.x.max() and found.x.max() > 1e-4:
                state = np.full(len(kept), np.nan)
                state[kept] = found.x * self.size
                yield state

    def positive_starts(self, result: contagio.Analysis) -> Iterator[Any]:
        directions, found = null_space(self.laws) if len(self.laws) else np.eye(len(self.start)), 0
        for _try in range(3000):
            wanted = (
                self.size * self.random.dirichlet(np.full(len(self.start), 0.6)) * 10 ** self.random.uniform(-1, 0.7)
            )
            state = self.start + self.random.choice([1, 0.3]) * directions @ directions.T @ (wanted - self.start)
            limits = [bound for bound in result.region or () if not bound.attracts]
            if state.min() > 0 and all(self.total(bound, state) <= bound.value for bound in limits) and found < _RUNS:
                found += 1
                yield state

    def total(self, bound: Any, state: Any) -> Any:
        return eval(bound.total, {}, {self.names[name]: state[..., i] for i, name in enumerate(self.model.start)})


def _against_the_analysis(check: _Checker, result: contagio.Analysis) -> Iterator[str]:
    if result.r0.value is not None and not np.isclose(result.r0.value, check.reproduction_number(), rtol=1e-4):
        yield f"R0 is {check.reproduction_number()}, not {result.r0.value}"
    kept = np.isfinite(check.state_of(result.equilibria[0])) if result.equilibria else check.start >= 0
    for row in result.equilibria:
        state = np.nan_to_num(check.state_of(row))
        if np.abs(check.model.rates(state)[kept]).max() > 1e-7 * state.max() or 0 < state.max() < 1e-9 * check.size:
            yield f"{state} is no equilibrium"
    if result.equilibria_complete:
        # A line in the list stands for all the disease-free states.
        has_a_line = any(row.line for row in result.equilibria)
        for root in check.roots(kept):
            is_on_it = has_a_line and np.nanmax(root[check.is_infected]) < 1e-4 * check.size
            if not is_on_it and not check.is_among(root, result.equilibria):
                yield f"{root} is another equilibrium"
    starts = list(check.positive_starts(result))
    for start in [check.start, *starts] if result.non_negative else ():
        run = check.run(start, np.linspace(0, 30, 200))
        if run.min() < -1e-6 * check.size:
            yield f"a compartment goes negative from {start}"
        for bound in result.region or ():
            if check.total(bound, run).max() > max(bound.value, check.total(bound, start)) * (1 + 1e-6):
                yield f"{bound.total} leaves its region from {start}"
    for start in starts if result.global_stability.method or result.no_cycles.proved else ():
        if (run := check.positive_run(start, np.linspace(0, 6000, 3001))) is not None:
            yield from _against_a_long_run(check, result, run[:, kept], kept)


def _against_a_long_run(check: _Checker, result: contagio.Analysis, run: Any, kept: Any) -> Iterator[str]:
    """A slow approach refutes nothing. A run must have stopped getting nearer."""
    claim, (earlier, later) = result.global_stability, (run[2000:2500], run[2500:])
    scale = max(check.size, later.max())
    if claim.proved and claim.equilibrium is not None:
        rest = check.state_of(result.equilibria[claim.equilibrium])[kept]
        before, after = (np.abs(part - rest).max() for part in (earlier, later))
        few = run[[2500, -1]][:, check.is_infected[kept]].max(axis=1)
        is_leaving_a_trough = few[0] < 1e-4 * scale and few[1] > 1.02 * few[0]
        if after > 1e-4 * scale and after > 0.99 * before and not is_leaving_a_trough:
            yield f"a run ends near {run[-1]}, not {rest}"
    infected = [part[:, check.is_infected[kept]].max() for part in (earlier, later)]
    if claim.dies_out and infected[1] > 1e-6 * scale and infected[1] > 0.99 * infected[0]:
        yield "the infection persists"
    swings = [np.ptp(part, axis=0).max() for part in (earlier, later)]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(later[:, np.ptp(later, axis=0).argmax()]))))
    if result.no_cycles.proved and turns > 6 and swings[1] > 1e-3 * scale and abs(swings[1] / swings[0] - 1) < 0.01:
        yield "there is a cycle"


def _against_the_bounds(check: _Checker, model: contagio.Model, verdict: Verdict) -> Iterator[str]:
    numbers, random = check.model.numbers, check.random
    used = [name for name in numbers if any(name in move.rate for move in check.model.moves) and name[0] != "p"]
    varying, constant = random.choice(used, 2, replace=False).tolist()
    ranges = {name: (numbers[name] * random.choice([0, 0.5, 0.8]), numbers[name] * 1.3) for name in (varying, constant)}
    until = float(random.choice([3, 12, 45]))
    result = contagio.bounds(
        model,
        until,
        every=until / 3,
        vary={varying: ranges[varying]},
        unknown={constant: ranges[constant]},
        seconds=1,
        workers=1,
    )
    verdict.crashed += [n.code for n in result.warnings if n.code in ("step_failed", "claim_withdrawn")]
    bands = [result.outputs[check.names[name]] for name in check.model.start]
    low, high = np.array([band.outer_low for band in bands]), np.array([band.outer_high for band in bands])
    verdict.claims |= {"asked for bounds", *(["finite bounds"] if np.isfinite(low + high).all() else [])}
    for _history in range(_HISTORIES):
        state, held = check.start, random.choice([*ranges[constant], random.uniform(*ranges[constant])])
        for begin, end in pairwise(np.union1d(result.time, random.uniform(0, until, random.integers(5)))):
            state = check.run(state, [begin, end], **{varying: random.choice(ranges[varying]), constant: held})[-1]
            if np.isnan(state).any():
                break
            slack = 1e-6 * np.abs(state) + 1e-9 * check.size
            for row in np.flatnonzero(result.time == end):
                if ((state < low[:, row] - slack) | (state > high[:, row] + slack)).any():
                    yield f"{state} escapes the bounds at {end}"


def judge(seed: int, with_bounds: bool = True) -> Verdict:
    epidemic, spelling = draw_epidemic(seed), SPELLINGS[seed % len(SPELLINGS)]
    verdict = Verdict(seed, f"{epidemic.kind}, as {spelling}")
    model, names = epidemic.written(spelling, seed)
    check = _Checker(epidemic, names, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            result = contagio.analyze(model)
            verdict.crashed += [str(n.message) for n in result.warnings if n.code in ("step_failed", "claim_withdrawn")]
            verdict.refuted += _against_the_analysis(check, result)
            verdict.claims |= _claims(result)
            if with_bounds and seed // len(SPELLINGS) % _BOUNDED_EVERY == 0:
                verdict.refuted += _against_the_bounds(
                    check, epidemic.written("flows" if seed % 2 else "equations", seed)[0], verdict
                )
        except Exception:
            verdict.crashed.append(traceback.format_exc())
    return verdict


def _claims(result: contagio.Analysis) -> set[str]:
    stable = [row for row in result.equilibria if row.stability == "stable"]
    made = {
        "R0": result.r0.value is not None,
        "no other equilibria": result.equilibria_complete,
        "non-negative": result.non_negative,
        "bounded region": result.region is not None,
        "no cycles": result.no_cycles.proved,
        "just one stable equilibrium": len(stable) == 1,
        "global stability": result.global_stability.proved,
        f"global stability by {result.global_stability.method}": result.global_stability.proved,
    }
    return {claim for claim, is_made in made.items() if is_made}


def main(models: int = 1000, first: int = FIRST_SEED) -> int:
    claims: Counter[str] = Counter()
    faults = 0
    with multiprocessing.get_context("spawn").Pool() as pool:
        for verdict in pool.imap_unordered(judge, range(first, first + models)):
            claims.update(verdict.claims)
            for fault in [*verdict.refuted, *verdict.crashed][:2]:
                print(f"Seed {verdict.seed} ({verdict.kind}): {fault}", flush=True)
            faults += bool(verdict.refuted or verdict.crashed)
    for claim, count in sorted(claims.items()):
        print(f"{claim}: {count}")
    print(f"{models} models, {faults} with a refuted claim or a crash")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

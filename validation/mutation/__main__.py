"""python -m validation.mutation [--seed N]: lists each change that no test caught, and then the share caught."""

import argparse
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import accumulate
from multiprocessing import get_context

from scipy.stats import binomtest

from validation.mutation import choosing, trial
from validation.mutation.changes import PACKAGE, Change, sample


def outcomes(changes: Sequence[Change], most_seconds: float, workers: int) -> Iterator[str]:
    tasks = []
    for change in changes:
        tests = choosing.tests_for(change)
        elapsed = [0.0, *accumulate(choosing.seconds()[test] for test in tests)]
        count = sum(before < most_seconds for before in elapsed[:-1])
        tasks.append((change, tests[:count], elapsed[count]))
    with ProcessPoolExecutor(workers, get_context("fork")) as pool:
        yield from pool.map(trial.outcome, *zip(*tasks, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=30, help="Start no more tests on a change after this long.")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--recorded", action="store_true", help="Source and tests are as they were in the last run.")
    args = parser.parse_args()
    if not args.recorded:
        choosing.record()
    trial.import_libraries()
    changes, possible = sample(args.count, args.seed)
    tried, caught = Counter(), Counter()
    for change, outcome in zip(changes, outcomes(changes, args.seconds, args.workers), strict=True):
        groups = ["all", change.path.relative_to(PACKAGE).parts[0], f"operator {change.kind}"]
        tried.update(groups)
        if outcome == "caught":
            caught.update(groups)
        else:
            print(f"{outcome.capitalize()}, of {tried['all']} so far: {change}", flush=True)
    for group in sorted(tried):
        print(f"{group}: {caught[group]} of {tried[group]}")
    low, high = binomtest(caught["all"], args.count).proportion_ci()
    print(
        f"Caught {caught['all'] / args.count:.1%} ({low:.0%} to {high:.0%}) of {args.count}, from {possible:,} changes."
    )


main()

"""What several test files use."""

from pathlib import Path

from contagio import Model

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
CUBA = EXAMPLES / "cuba.csv"


def codes(result):
    return {notice.code for notice in result.warnings}


def one_equation(formula, start=1, **parameters):
    return Model(initial={"X": start}, parameters=parameters, equations={"X": formula})


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high

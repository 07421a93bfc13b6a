"""`screen`: what a positive result means, for one test or several in series."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.checks import require_number, require_probability, require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import Text, _
from contagio.base.values import Columns, Estimate
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

# The positive predictive value that a testing strategy should reach.
WHO_TARGET = Fraction(99, 100)
# Draws for the intervals: many, so that their ends hardly depend on the seed.
_DRAWS = 100_000
# Jeffreys' prior adds half a case to each side of a count.
_JEFFREYS_PRIOR = 0.5
# A float still counts so many people one by one.
_MOST_PEOPLE = 10**15
# The curve of predictive values starts here, unless the prevalence is lower still.
_CURVE_FROM_PREVALENCE = 1e-4
_CURVE_POINTS = 121
# A probability, or a validation study's (right, tested).
Accuracy = float | tuple[int, int]


@dataclass(frozen=True)
class Assay:
    sensitivity: float
    specificity: float
    cost: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Screening(Result):
    """The four counts are whole people, and every other figure comes from the exact probabilities.

    A figure that is None has its reason in `undefined`. `intervals` are there when some input came from counts.
    """

    prevalence: float
    people: int
    tests: tuple[Assay, ...]
    true_positives: int
    false_positives: int
    false_negatives: int
    true_negatives: int
    sensitivity: float
    specificity: float
    ppv: float | None
    npv: float | None
    likelihood_ratio_positive: float | None
    likelihood_ratio_negative: float | None
    tests_used: tuple[float, ...]
    cost: float | None
    cost_per_true_diagnosis: float | None
    lowest_prevalence_for_target: float | None
    tests_needed_for_target: int | None
    intervals: Mapping[str, Estimate]
    undefined: Mapping[str, Text]

    def _describe(self) -> Document:
        from contagio.calculators.report import describe_screening

        return describe_screening(self)

    def _tables(self) -> dict[str, Columns]:
        table = {
            "result": ["positive", "negative"],
            "infected": [self.true_positives, self.false_negatives],
            "not_infected": [self.false_positives, self.true_negatives],
        }
        figures = {
            name: value for name, value in self._fields().items() if value is None or isinstance(value, int | float)
        }
        prevalences, values = self._curve()
        return {
            "table": table,
            "figures": {"figure": list(figures), "value": list(figures.values())},
            "curve": {"prevalence": prevalences.tolist(), "ppv": values.tolist()},
        }  # type: ignore[dict-item]

    def _curve(self, tests: int | None = None) -> tuple[Any, Any]:
        prevalences = np.geomspace(min(_CURVE_FROM_PREVALENCE, self.prevalence or 1), 1, _CURVE_POINTS)
        found = _figures(
            prevalences, [t.sensitivity for t in self.tests[:tests]], [t.specificity for t in self.tests[:tests]]
        )["ppv"]
        with np.errstate(all="ignore"):
            return prevalences, found[0] / found[1]


@reproducible
def screen(
    tests: Sequence[Sequence[Any]],
    *,
    prevalence: float | None = None,
    positive_rate: Accuracy | None = None,
    people: int = 10_000,
    seed: int = 0,
) -> Screening:
    """Each test is (sensitivity, specificity), with an optional cost. A person counts as positive if every test is.

    An accuracy may be a study's counts, as in (95, 100). Give the `prevalence`, or the `positive_rate` to derive it.
    """
    _check_question(tests, prevalence, positive_rate)
    people = require_whole("--people", people, 1, _MOST_PEOPLE)
    sensitivities, specificities = (
        [_exact(name, test[index]) for test in tests]
        for index, name in enumerate((_("The sensitivity"), _("The specificity")))
    )
    costs = _costs(tests)
    found, false_alarm = _figures(0, sensitivities, specificities)["likelihood_ratio_positive"]
    share = (
        _exact("--prevalence", prevalence)
        if positive_rate is None
        else _true_prevalence(_exact("--positive-rate", positive_rate), found, false_alarm)
    )

    ratios = _figures(share, sensitivities, specificities)
    figures = {name: float(top / bottom) if bottom else None for name, (top, bottom) in ratios.items()}
    infected = round(people * share)
    true_positives = min(round(people * share * found), infected)
    false_positives = min(round(people * (1 - share) * false_alarm), people - infected)
    used = _tests_used(people, share, sensitivities, specificities)
    cost = None if None in costs else sum(count * (price or 0) for count, price in zip(used, costs, strict=True))
    undefined = {name: reason for name, reason in _REASONS.items() if figures[name] is None}
    return Screening(
        prevalence=float(share),
        people=people,
        tests=tuple(
            Assay(float(a), float(b), price) for a, b, price in zip(sensitivities, specificities, costs, strict=True)
        ),
        true_positives=true_positives,
        false_positives=false_positives,
        false_negatives=infected - true_positives,
        true_negatives=people - infected - false_positives,
        **figures,  # type: ignore[arg-type]
        tests_used=tuple(used),
        cost=cost,
        cost_per_true_diagnosis=_cost_per_diagnosis(cost, people, share * found),
        lowest_prevalence_for_target=_lowest_prevalence(found, false_alarm),
        tests_needed_for_target=_tests_needed(share, sensitivities, specificities),
        intervals=_intervals(
            tests, prevalence, positive_rate, figures | {"prevalence": float(share)}, require_whole("--seed", seed, 0)
        ),
        undefined=undefined,
        warnings=tuple(_notices(len(tests), found, false_alarm, undefined)),
    )


_REASONS = {
    "ppv": _("Nobody tests positive, so a positive result has no predictive value."),
    "npv": _("Nobody tests negative, so a negative result has no predictive value."),
    "likelihood_ratio_positive": _(
        "There are no false positives, so the positive likelihood ratio has no finite value."
    ),
    "likelihood_ratio_negative": _(
        "There are no true negatives, so the negative likelihood ratio has no finite value."
    ),
}


def _check_question(tests: Sequence[Sequence[Any]], prevalence: float | None, positive_rate: Accuracy | None) -> None:
    if not 0 < len(tests) <= limits.SCREENING_TESTS or not all(
        isinstance(test, Sequence) and len(test) in (2, 3) for test in tests
    ):
        raise InputError(
            _(
                "Give from 1 to {limit} tests, each with its sensitivity and its specificity.",
                limit=limits.SCREENING_TESTS,
            )
        )
    if (prevalence is None) == (positive_rate is None):
        raise InputError(_("Give either --prevalence or --positive-rate."))


def _costs(tests: Sequence[Sequence[Any]]) -> list[float | None]:
    costs = [require_number(str(_("The cost")), test[2], 0) if len(test) == 3 else None for test in tests]
    if None in costs and any(cost is not None for cost in costs):
        raise InputError(_("Give a cost for every test, or for none."))
    return costs


def _exact(name: Text, value: Any) -> Fraction:
    if isinstance(value, tuple | list) and len(value) == 2:
        tested = require_whole(str(name), value[1], 1)
        return Fraction(require_whole(str(name), value[0], 0, tested), tested)
    return Fraction(repr(require_probability(str(name), value)))


def _figures(prevalence: Any, sensitivities: Sequence[Any], specificities: Sequence[Any]) -> dict[str, tuple[Any, Any]]:
    """Each figure as a numerator and a denominator, for exact fractions and for arrays alike."""
    found, false_alarm = math.prod(sensitivities), math.prod(1 - specificity for specificity in specificities)
    true_positive, true_negative = prevalence * found, (1 - prevalence) * (1 - false_alarm)
    return {
        "sensitivity": (found, 1),
        "specificity": (1 - false_alarm, 1),
        "ppv": (true_positive, true_positive + (1 - prevalence) * false_alarm),
        "npv": (true_negative, true_negative + prevalence * (1 - found)),
        "likelihood_ratio_positive": (found, false_alarm),
        "likelihood_ratio_negative": (1 - found, 1 - false_alarm),
    }


def _true_prevalence(positive: Fraction, found: Fraction, false_alarm: Fraction) -> Fraction:
    """Rogan and Gladen's correction."""
    if found <= false_alarm:
        raise InputError(
            _("This test is no better than chance, so its positive rate says nothing about the prevalence.")
        )
    if not false_alarm <= positive <= found:
        raise InputError(
            _(
                "With this accuracy the positive rate must lie between {low:.4g} and {high:.4g}, whatever the "
                "prevalence. The test must be better here than stated, or the sample is too small to tell.",
                low=float(false_alarm),
                high=float(found),
            )
        )
    return (positive - false_alarm) / (found - false_alarm)


def _tests_used(
    people: int, prevalence: Fraction, sensitivities: list[Fraction], specificities: list[Fraction]
) -> list[float]:
    """Each test is given to those who were positive in all before it."""
    used = []
    for index in range(len(sensitivities)):
        _true, positive = _figures(prevalence, sensitivities[:index], specificities[:index])["ppv"]
        used.append(float(people * positive))
    return used


def _cost_per_diagnosis(cost: float | None, people: int, diagnosed_share: Fraction) -> float | None:
    if cost is None or not float(diagnosed_share):
        return None
    return cost / float(people * diagnosed_share)


def _lowest_prevalence(found: Fraction, false_alarm: Fraction) -> float | None:
    """That at which the predictive value just meets the target."""
    needed = WHO_TARGET / (1 - WHO_TARGET) * false_alarm
    return float(needed / (needed + found)) if found else None


def _tests_needed(prevalence: Fraction, sensitivities: list[Fraction], specificities: list[Fraction]) -> int | None:
    """With the tests as given, and then more like the last."""
    true = prevalence
    false = 1 - prevalence
    for count in range(limits.SCREENING_TESTS):
        index = min(count, len(sensitivities) - 1)
        true, false = true * sensitivities[index], false * (1 - specificities[index])
        if true and true >= WHO_TARGET * (true + false):
            return count + 1
    return None


def _intervals(
    tests: Sequence[Sequence[Any]],
    prevalence: float | None,
    positive_rate: Any,
    figures: Mapping[str, float | None],
    seed: int,
) -> dict[str, Estimate]:
    """From draws of each counted share, by Jeffreys' rule."""
    if not any(
        isinstance(value, tuple | list) for value in (positive_rate, *(part for test in tests for part in test[:2]))
    ):
        return {}
    random = np.random.default_rng(seed)

    def drawn(value: Any) -> Any:
        return (
            random.beta(value[0] + _JEFFREYS_PRIOR, value[1] - value[0] + _JEFFREYS_PRIOR, _DRAWS)
            if isinstance(value, tuple | list)
            else np.full(_DRAWS, float(value))
        )

    sensitivities, specificities = ([drawn(test[index]) for test in tests] for index in (0, 1))
    found, false_alarm = _figures(0, sensitivities, specificities)["likelihood_ratio_positive"]
    with np.errstate(all="ignore"):
        share = (
            drawn(prevalence)
            if positive_rate is None
            else np.clip((drawn(positive_rate) - false_alarm) / (found - false_alarm), 0, 1)
        )
        draws = {name: top / bottom for name, (top, bottom) in _figures(share, sensitivities, specificities).items()}
    draws |= {} if positive_rate is None else {"prevalence": share}
    intervals = {}
    for name, cells in draws.items():
        if (cells := cells[np.isfinite(cells)]).size:
            low, high = np.quantile(cells, [0.025, 0.975]).tolist()
            value = figures[name]
            intervals[name] = (
                Estimate(None, low, None) if value is None else Estimate(value, min(low, value), max(high, value))
            )
    return intervals


def _notices(tests: int, found: Fraction, false_alarm: Fraction, undefined: Mapping[str, Text]) -> Iterator[Notice]:
    if tests > 1:
        message = _(
            "The tests' errors are assumed to be independent. Tests that fail on the same people give a lower "
            "predictive value than this."
        )
        yield Notice("independent_errors", message)
    if found < false_alarm:
        yield Notice(
            "worse_than_chance",
            _("This test is positive more often in the uninfected than in the infected. Check the figures."),
        )
    yield from (Notice(f"{name}_undefined", _REASONS[name]) for name in undefined)

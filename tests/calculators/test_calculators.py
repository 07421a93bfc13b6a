import math
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import codes, holds

from contagio import InputError, risk, screen

COUNTS = ("true_positives", "false_positives", "false_negatives", "true_negatives")
CHANCE = st.sampled_from([0.0, 1.0, 1e-12]) | st.floats(0, 1)


@pytest.mark.parametrize(
    ("prevalence", "counts", "false"),
    [
        ("65%", (6175, 140, 325, 3360), 0.022169),
        ("0.35", (3325, 260, 175, 6240), 0.072524),
        ("2/100", (190, 392, 10, 9408), 0.673540),
    ],
)
def test_the_papers_tables(prevalence, counts, false, cli):
    found = cli("screen", "--prevalence", prevalence, "--test", "0.95,96%", "--people", 10000, "--json").json
    assert tuple(found[name] for name in COUNTS) == counts
    assert 1 - found["ppv"] == pytest.approx(false, abs=1e-6)


def test_tests_in_series():
    two = screen([(0.99, 0.98, 1), (0.99, 0.98, 5)], prevalence=0.02)
    assert (two.ppv, two.tests_needed_for_target) == (pytest.approx(0.980394, abs=1e-6), 3)
    assert two.cost_per_true_diagnosis == pytest.approx((10_000 + 5 * 394) / (200 * 0.99**2))
    assert screen([(0.99, 0.98)] * 2, prevalence=two.lowest_prevalence_for_target).ppv == pytest.approx(0.99)
    assert screen([(0.99, 0.98)] * 3, prevalence=0.002).ppv == pytest.approx(0.995903, abs=1e-6)
    assert "independent_errors" in codes(two)


@given(CHANCE, CHANCE, CHANCE, st.integers(1, 10**9))
def test_the_table_adds_up_and_what_is_undefined_says_why(prevalence, sensitivity, specificity, people):
    result = screen([(sensitivity, specificity)], prevalence=prevalence, people=people)
    counts = [getattr(result, name) for name in COUNTS]
    assert (sum(counts), min(counts) >= 0) == (people, True)
    p, a, b = (Fraction(repr(x)) for x in (prevalence, sensitivity, specificity))
    positive = p * a + (1 - p) * (1 - b)
    assert result.ppv == (float(p * a / positive) if positive else None)
    assert ("ppv_undefined" in codes(result)) == (not positive)
    assert repr(result)


def test_a_bare_percentage_suggests_the_sign(cli):
    outcome = cli("screen", "--prevalence", "0.02", "--test", "95,96")
    assert (outcome.status, "95%" in outcome.err) == (2, True)


def test_counts_give_intervals_and_a_positive_rate_gives_the_prevalence():
    assert screen([(0.95, 0.96)], positive_rate=0.0582).prevalence == pytest.approx(0.02)
    studied = screen([((95, 100), (960, 1000))], prevalence=0.02).intervals
    assert (studied["sensitivity"].low, studied["sensitivity"].high) == pytest.approx((0.894, 0.981), abs=0.002)
    with pytest.raises(InputError, match="must lie between"):
        screen([(0.95, 0.96)], positive_rate=0.01)


def test_the_papers_risks(cli):
    found = cli("risk", "--per-act", "0.63%", "--acts", 100, "--json").json
    assert (found["probability"], found["poisson"]) == pytest.approx((0.468469, 0.467408), abs=1e-6)
    found = cli("risk", "--observed", "10:10%", "--observed", "2000:0.23", "--acts", 100, "--json").json
    assert (*found["mixture"].values(), found["probability"]) == pytest.approx((0.029552, 0.677179, 0.158769), abs=1e-6)
    children = risk(births=100).mother_to_child
    assert (children["without_prophylaxis"], children["with_prophylaxis"]["low"]) == ({"low": 20, "high": 25}, 1)
    printed = {
        "transfusion": 9250,
        "receptive-anal": 138,
        "needle-sharing": 63,
        "needle-stick": 23,
        "insertive-anal": 11,
        "receptive-vaginal": 8,
        "insertive-vaginal": 4,
    }
    assert {name: 10_000 * risk(exposure=name, acts=1).probability for name in printed} == pytest.approx(printed)


@pytest.mark.parametrize("per_act", [0, 1e-12, 0.3, 1])
@pytest.mark.parametrize("acts", [0, 1, 1e9])
def test_the_edges(per_act, acts):
    with mpmath.workdps(60):
        expected = float(1 - (1 - mpmath.mpf(per_act)) ** int(acts))
    assert risk(per_act=per_act, acts=acts).probability == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("acts", [1, 1e9])
def test_differing_couples_at_the_edges(acts):
    result = risk(observed=[(10, 0.1), (2000, 0.23)], acts=acts)
    with mpmath.workdps(60):
        a, b = map(mpmath.mpf, (result.mixture.a, result.mixture.b))
        assert result.probability == pytest.approx(float(1 - mpmath.beta(a, b + acts) / mpmath.beta(a, b)), rel=1e-9)


def test_prevention_and_a_partner_of_unknown_status():
    result = risk(per_act=0.01, acts=50, prevention=[(0.8, 0.5)], partner_prevalence=0.1, acts_per_year=100)
    assert (result.probability, result.yearly_rate) == pytest.approx((0.1 * (1 - 0.994**50), 0.6))
    mixed = risk(observed=[(10, 0.1), (2000, 0.23)], acts=100, prevention=[(0.8, 1)])
    own = np.random.default_rng(0).beta(mixed.mixture.a, mixed.mixture.b, 400_000)
    assert mixed.probability == pytest.approx(np.mean(1 - (1 - 0.2 * own) ** 100), rel=0.02)


def study(random, draw_risks, couples=1500):
    contacts = np.array([5, 20, 100, 500, 2000])
    infected = [(random.random(couples) > (1 - draw_risks(couples)) ** n).sum() for n in contacts]
    return pd.DataFrame({"contacts": contacts, "couples": couples, "infected": infected})


def test_a_study_of_couples_recovers_its_parameters():
    random = np.random.default_rng(3)
    fits = [risk(couples=study(random, lambda n: random.beta(0.2, 15, n)), acts=100) for _ in range(20)]
    assert np.median([(f.mixture.a, f.mixture.b) for f in fits], axis=0) == pytest.approx((0.2, 15), rel=0.1)
    truth = 1 - math.prod((15 + k) / (15.2 + k) for k in range(100))
    assert sum(holds(f.interval, truth) for f in fits) >= 17
    assert max(f.study.p_value for f in fits) < 1e-6
    steady = [risk(couples=study(random, lambda n: np.full(n, 0.001)), acts=100).study for _ in range(10)]
    assert sum(s.p_value < 0.05 for s in steady) <= 2
    assert np.mean([s.per_act for s in steady]) == pytest.approx(0.001, rel=0.03)

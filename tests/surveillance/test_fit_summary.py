"""What is reported of a fit, and how two fits are chosen between, on fits that are constructed and not searched for."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logit
from scipy.stats import nbinom
from surveillance.constructed import BANDS, NAN, Z95, evidence, limits, path

from contagio.base.errors import ComputationError
from contagio.surveillance import choice, fitting
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.fit_summary import assumed_values, fitted_counts, parameters
from contagio.surveillance.structures.staged import staged
from contagio.surveillance.structures.terms import Pooled

SIDES = Z95 * np.array([0, -1, 1])


def at_its_start(dispersions=None, **data):
    """The staged model at the priors' centres, with each held source and a tenth in some other unknowns as error."""
    detection = staged(evidence(**data), 1)
    unknowns = detection.unknowns
    errors = np.zeros(len(unknowns.start))
    for name, rows in unknowns.slices.items():
        errors[rows] = {"held": 1, "reluctant": 0.1, "treatment": 0.1}.get(name, 0)
    fit = SimpleNamespace(
        unknowns=unknowns.start,
        sources=np.diag(errors)[:, errors > 0],
        problem=detection.problem,
        dispersions=[(dispersions or {}).get(name, 0) for name in detection.cells.streams],
    )
    return Fitted(detection, fit)


def test_the_parameters_of_a_fit_to_totals():
    early, late = (at_its_start(aids_diagnoses=300, options={"treatment_era": era}) for era in ("early", "late"))
    found = parameters(early)
    assert set(found) == {"lambda", "k1", "k2", "symptoms", "reluctant", "progression", "late_share", "treatment_from"}
    assert found["k2"] is None
    expected = {
        "k1": 0.25 * np.exp(0.4 * SIDES),
        "progression": 1.12 * np.exp(0.14 * SIDES),
        "reluctant": expit(logit(0.15) + 0.1 * SIDES),
        "late_share": [0.6, 0.6 * np.exp(-0.36 * Z95), 1],
        "treatment_from": 1994 + 3 * np.exp(0.1 * SIDES),
    }
    for name, own in expected.items():
        assert limits(found[name]) == pytest.approx(own, abs=1e-4), name
    both = parameters(Fitted(early.detection, early.fit, rival=late))["treatment_from"]
    assert limits(both) == pytest.approx([*expected["treatment_from"][:2], 1994 + 8.5 * np.exp(0.1 * Z95)])
    assert "treatment_from" not in parameters(at_its_start(first=2006, aids_diagnoses=300))


def test_the_assumed_values_are_those_that_were_not_estimated():
    found = assumed_values(at_its_start(aids_diagnoses=300, options={"values": {"late_share": 0.5, "symptoms": 0.3}}))
    stages = [band.removeprefix("cd4") for band in BANDS]
    course = {"stay_primary", "stay_aids", *(kind + stage for kind in ("stay", "enter") for stage in stages)}
    assert {name: value for name, value in found.items() if name not in course} == {
        "r": 0.069,
        "mu": 0.0053,
        "mu_aids": 0.76,
        "mu_treated": 0.02,
        "symptoms": 0.3,
        "late_share": 0.5,
    }
    assert course <= set(found)


MODEL = {"hiv_diagnoses": 500, "late_cd4_350": 200, "aids_diagnoses": 120, "reporting": 0.8, "delay": 0.5}
MODEL |= dict(zip(BANDS, (160, 140, 100, 100), strict=True), late_diagnoses=50)
SCATTER = {"hiv_diagnoses": 0.01, "early hiv_diagnoses": 0.2, "cd4": 0.02, "late_by_cd4": 0.04}
SCATTER |= {"aids_totals": 0.05, "early aids_diagnoses": 0.1}


@pytest.mark.parametrize(
    ("data", "column", "year", "mean", "dispersion"),
    [
        (BANDS, "hiv_diagnoses", 1995, 200, 0.2),
        (BANDS, "hiv_diagnoses", 1996, 200, 0.01),
        (BANDS, "cd4_500_plus", 1996, 240, 0.02),
        ({"cd4_200_349": 30, "cd4_below_200": 70, "late_diagnoses": 90}, "cd4_200_349", 1996, 50, 0.02),
        ({"cd4_200_349": 30, "cd4_below_200": 70}, "cd4_200_349", 1996, 40, 0.02),
        ({"late_cd4_350": 450}, "late_cd4_350", 1996, 400, 0.04),
        ({"late_cd4_350": 450, "cd4_measured": 800}, "late_cd4_350", 1996, 320, 0.04),
        ({"aids_diagnoses": 300}, "aids_diagnoses", 1995, 60, 0.1),
        ({"aids_diagnoses": 300}, "aids_diagnoses", 1996, 60, 0.05),
    ],
)
def test_the_range_expected_of_a_count_has_its_own_mean_and_scatter(data, column, year, mean, dispersion):
    rows = fitted_counts(at_its_start(SCATTER, first=1993, **data), path(1993, 10, **MODEL))
    (found,) = (row.expected for row in rows if (row.column, row.year) == (column, year))
    assert limits(found) == pytest.approx((mean, *nbinom.interval(0.95, 1 / dispersion, 1 / (1 + dispersion * mean))))


def test_the_models_are_compared_only_on_counts_that_both_can_fit():
    streams = ["hiv_diagnoses", "early hiv_diagnoses", "cd4", "early late_by_cd4", "infected_abroad", "aids_totals"]
    fit = SimpleNamespace(
        problem=SimpleNamespace(observations=SimpleNamespace(streams=np.array([0, 0, 1, 2, 3, 4, 5]))),
        leverages=np.full(7, 0.5),
        log_likelihoods=np.full(7, -4.0),
    )
    assert Fitted(SimpleNamespace(cells=SimpleNamespace(streams=streams)), fit).aic == 2 * (1.5 + 2 + 12)


@pytest.mark.parametrize(
    ("first", "likelihoods", "era", "weight"),
    [
        (2005, (0, -4), "early", expit(-1)),
        (2005, (-18, 0), "late", expit(-4.5)),
        (2005, (-19, 0), "late", 0),
        (2006, (-19, 0), "early", 0),
    ],
)
def test_the_two_eras_of_treatment_weigh_as_the_fourth_root_of_their_likelihoods(
    first, likelihoods, era, weight, monkeypatch
):
    fits = iter(likelihoods)
    monkeypatch.setattr(fitting, "best_fit", lambda *_given, **_more: SimpleNamespace(marginal_likelihood=next(fits)))
    pooled = Pooled(np.arange(1985, 2020), {}, None)
    found = fitting.fit_model("staged", evidence(first, aids_diagnoses=300), 2, pooled)
    assert found.detection.pooled is pooled
    assert (found.evidence.options.treatment_era, found.horizon) == (era, 2)
    assert (found.rival_weight, found.rival is not None) == (pytest.approx(weight), weight > 0)


def test_the_structural_range_spans_both_models_at_the_speeds_that_can_be_solved():
    def fit(name, answers):
        def at_speed(speed):
            if speed not in answers:
                raise ComputationError("No solution.")
            return SimpleNamespace(last_undiagnosed=answers[speed])

        detection = SimpleNamespace(name=name)
        return SimpleNamespace(
            detection=detection, last_undiagnosed=answers[1], at_speed=at_speed, pull_of_the_rival=1.0
        )

    found = choice.structural_range(fit("staged", {0.75: 130, 1: 100, 1.25: 80}), fit("classic", {1: 50, 1.25: NAN}))
    assert (found.low, found.high) == (50, 130)
    assert [tuple(vars(variant).values()) for variant in found.variants] == [
        ("classic", 1, 50),
        ("staged", 0.75, 130),
        ("staged", 1, 100),
        ("staged", 1.25, 80),
    ]

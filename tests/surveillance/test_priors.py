"""Each unknown's centre and spread against the manual's table, and what it does to the model's rates."""

import numpy as np
import pytest
from scipy.special import expit, logit
from surveillance.constructed import BANDS, NAN, evidence

from contagio.base.errors import InputError
from contagio.inference.uncertain import Uncertain
from contagio.surveillance.bad_years import BadYears
from contagio.surveillance.structures.classic import classic
from contagio.surveillance.structures.detection import likely_tracing_rate, tracing_years
from contagio.surveillance.structures.shifts import shifts
from contagio.surveillance.structures.staged import staged
from contagio.surveillance.structures.terms import Pooled

LATE = {"late_diagnoses": 200}
TOTALS = {"aids_diagnoses": 300}
EARLY = LATE | {"first": 1985, "aids_diagnoses": 300, "deaths": 50}
ABROAD = LATE | {"infected_abroad": 250}
STAYS = {band.replace("cd4", "stay"): own for band, own in zip(BANDS, (6.37, 2.86, 3.54, 2.3), strict=True)}
ENTRIES = {band.replace("cd4", "enter"): own for band, own in zip(BANDS, (0.58, 0.23, 0.16, 0.03), strict=True)}
ALWAYS = {"incidence", "k1", "symptoms", "reluctant", "mu_treated", "progression", "testing", "reporting"}
ALWAYS |= {*STAYS, *ENTRIES}
OF_TOTALS = {"late_share", "late_share_drift", "treatment", "testing_drift"}


def setting(**values):
    return {"options": {"values": values}}


def model(data, horizon=0, pooled=None):
    return staged(evidence(**data), horizon, pooled)


def spreads(block):
    (penalty,) = block.penalties
    return penalty.spread / np.diag(penalty.matrix)


def rates(detection, **moves):
    """The model's values at the start of a fit, with some terms moved: a held one by so many of its spreads."""
    unknowns = detection.unknowns.start.copy()
    for name, move in moves.items():
        term = detection.terms.terms[name]
        if term.block is None:
            unknowns[detection.unknowns.slices["held"]] += np.sign(term.loadings[0]) * move
        else:
            unknowns[detection.unknowns.slices[name]] += move
    found = {name: np.asarray(own) for name, own in detection.values(unknowns[:, None]).items()}
    years = detection.years.tolist()
    return {
        name: dict(zip(years, own[:, 0], strict=True)) if own.ndim == 2 else own.item() for name, own in found.items()
    }


def at(curve, *years):
    return pytest.approx([curve[year] for year in years])


@pytest.mark.parametrize(
    ("data", "more", "fewer"),
    [
        (LATE, set(), set()),
        (BANDS | TOTALS | {"deaths": 50}, set(), set()),
        (LATE | {"traced": 50}, {"k2"}, set()),
        (ABROAD, {"abroad", "years_abroad", "abroad_testing"}, set()),
        (EARLY, {"mu_aids", "known_progression"}, set()),
        (EARLY | {"deaths": NAN}, {"known_progression"}, set()),
        (EARLY | {"aids_diagnoses": NAN}, {"mu_aids", "known_progression"}, set()),
        (TOTALS, OF_TOTALS | {"known_progression"}, set()),
        (TOTALS | {"options": {"treatment_from": 1996}}, OF_TOTALS | {"known_progression"}, {"treatment"}),
        (TOTALS | setting(late_share=0.5), {"treatment", "testing_drift", "known_progression"}, set()),
        (LATE | setting(progression=1), set(), {"progression", *STAYS}),
        (LATE | setting(symptoms=0, reluctant=0, mu_treated=0.1), set(), {"symptoms", "reluctant", "mu_treated"}),
        (LATE | setting(stay_500_plus=5, **ENTRIES), set(), {"stay_500_plus", *ENTRIES}),
        (LATE | {"completeness": 1, "completeness_error": 0.1}, {"delay"}, set()),
    ],
)
def test_the_unknowns_are_those_that_the_counts_need_and_the_user_has_not_set(data, more, fewer):
    assert set(model(data).terms.terms) == (ALWAYS | more) - fewer


@pytest.mark.parametrize(
    ("data", "name", "centre", "spread", "is_held"),
    [
        (LATE, "progression", np.log(1.12), 0.14, True),
        (LATE | {"mean_age": 47}, "progression", np.log(1.12) + 0.12, 0.13, True),
        (LATE | {"mean_age": 70}, "progression", np.log(1.12) + 0.012 * 23, 0.13, True),
        (LATE | {"mean_age": 15}, "progression", np.log(1.12) - 0.012 * 17, 0.13, True),
        (LATE | {"length": 12, "mean_age": [60, NAN, 46] + [36] * 9}, "progression", np.log(1.12), 0.13, True),
        (LATE, "enter_350_499", 0, 0.25, False),
        (LATE, "stay_200_349", 0, 0.15, False),
        (LATE, "symptoms", np.log(0.25), 0.7, False),
        (LATE, "reluctant", logit(0.15), 0.8, False),
        (LATE, "mu_treated", np.log(0.02), 0.4, True),
        (EARLY, "known_progression", 0, 0.2, False),
        (EARLY, "mu_aids", np.log(0.76), 1, False),
        (TOTALS, "late_share", np.log(0.6), 0.36, True),
        (TOTALS | setting(aids_by_cd4=1), "late_share", np.log(0.4), 0.36, True),
        (TOTALS | {"late_diagnoses": [200] + [NAN] * 9}, "late_share", np.log(0.6), 0.36, False),
        (TOTALS | {"first": 1995, "late_diagnoses": [200] + [NAN] * 9}, "late_share", np.log(0.6), 0.36, True),
        (TOTALS, "testing_drift", 0, 0.4, True),
        (TOTALS, "treatment", np.log(3), 0.35, False),
        (TOTALS | {"options": {"treatment_era": "late"}}, "treatment", np.log(8.5), 0.25, False),
        (ABROAD, "years_abroad", np.log(3), 0.4, True),
        (ABROAD, "abroad_testing", np.log(0.85), 0.3, True),
        (LATE | {"bad": BadYears(turns=(2010,))}, "testing_drift", 0, 0.3, True),
        (LATE | {"bad": BadYears(doubtful=2010, shortfall=0.18)}, "still_to_come", 0.09, 0.06, True),
        (LATE, "trend_kept", 0.5, 0.4, True),
        (LATE, "future_testing", 0, 0.04, True),
    ],
)
def test_the_table_of_priors(data, name, centre, spread, is_held):
    term = model(data, horizon=1).terms.terms[name]
    assert (term.block is None) == is_held
    found = np.linalg.norm(term.loadings) if is_held else spreads(term.block).item()
    assert (term.centre.item(), found) == pytest.approx((centre, spread))


def test_the_curves_roughness_and_the_level_of_testing():
    terms = model(ABROAD | {"traced": 50}).terms.terms
    typical = {"incidence": [0.5, 0.08], "k1": [0.15, 0.04], "k2": [0.04], "abroad": [0.08]}
    for name, expected in typical.items():
        assert [penalty.spread for penalty in terms[name].block.penalties if penalty.learnt] == expected
        assert terms[name].own_block.penalties[0].spread == expected[-1] / 2
    for block, centre, spread in ((terms["k1"].block, np.log(0.25), 1.5), (terms["k1"].own_block, 0, 0.35)):
        level = block.penalties[-1]
        assert (level.matrix.sum(), level.target, level.spread) == pytest.approx((1, centre, spread))


@pytest.mark.parametrize(("first", "start"), [(2005, 1985), (1991, 1978), (1990, 1982), (1984, 1978)])
def test_the_model_starts_before_the_series_and_ends_with_the_forecast(first, start):
    detection = model(LATE | {"first": first}, horizon=3)
    assert detection.years[[0, -1]].tolist() == [start, first + 12]
    assert detection.years[detection.observed].tolist() == list(range(first, first + 10))


def factors(term, years):
    """For each free factor, its first and last year, its centre and its spread."""
    if term.block is None:
        return []
    return [
        (*years[when == 1][[0, -1]].tolist(), round(float(np.exp(centre)), 6), round(float(spread), 6))
        for when, centre, spread in zip(term.basis.T, term.block.start, spreads(term.block), strict=True)
    ]


@pytest.mark.parametrize(
    ("data", "in_full", "testing", "reporting"),
    [
        ({"bad": BadYears(shocks=(2010, 2011))}, True, [(2010, 2010, 1, 0.7)], [(2010, 2010, 1, 0.2)]),
        ({"bad": BadYears(step=2010)}, True, [(1990, 2009, 1, 0.5)], [(1990, 2009, 1, 0.5)]),
        ({"bad": BadYears(turns=(2007,), doubtful=2010)}, True, [(2007, 2024, 1, 0.4), (2010, 2024, 1, 0.4)], []),
        ({"bad": BadYears(step=2011, turns=(2011,), doubtful=2012)}, True, [], []),
        ({"first": 2012}, True, [(2020, 2020, 0.93, 0.12), (2021, 2021, 0.97, 0.08)], []),
        ({"first": 2011, "bad": BadYears(shocks=(2020,))}, True, [(2020, 2020, 1, 0.7)], [(2020, 2020, 1, 0.2)]),
        ({"first": 2012, "options": {"disrupted": None}}, True, [], []),
        ({"first": 2012, "bad": BadYears(shocks=(2014,), step=2016, turns=(2018,))}, False, [(2014, 2014, 1, 0.7)], []),
    ],
)
def test_bad_years_free_factors_on_testing_and_reporting(data, in_full, testing, reporting):
    years = np.arange(1990, 2025)
    found = shifts(evidence(**data), years, in_full)
    assert (factors(found["testing"], years), factors(found["reporting"], years)) == (testing, reporting)
    assert not found["testing"].shared
    assert not found["reporting"].shared


def test_a_fit_starts_from_the_centres_and_from_the_counts():
    found = rates(model(ABROAD))
    usual = {"progression": 1.12, "reluctant": 0.15, "mu_treated": 0.02, "years_abroad": 3, "abroad_testing": 0.85}
    usual |= STAYS | ENTRIES | {"diagnosed_at_start": 0}
    assert {name: found[name] for name in usual} == pytest.approx(usual)
    yearly = {"incidence": 750.5, "imported": 250, "k1": 0.25, "k2": 0, "symptoms": 0.25, "lambda": 0, "lapsed": 0}
    yearly |= {"aids_by_cd4": 0, "reporting": 1, "delay": 1}
    assert {name: found[name][2005] for name in yearly} == pytest.approx(yearly)
    assert at(found["untreated"], 1995, 1996) == [1, 0]


@pytest.mark.parametrize(
    ("first", "at_start", "tested", "recorded"),
    [(1990, None, 0, 0), (1990, 40, 1, 0), (1991, None, 1, 1), (1991, 0, 1, 0)],
)
def test_who_was_tested_and_counted_before_the_series(first, at_start, tested, recorded):
    found = rates(model(LATE | {"first": first, "options": {"diagnosed_at_start": at_start}}))
    for name in ("k1", "symptoms"):
        assert at(found[name], first - 1, first) == [0.25 * tested, 0.25]
    assert at(found["recorded"], first - 1, first) == [recorded, 1]
    assert found["diagnosed_at_start"] == (at_start or 0)


def test_aids_totals_become_the_late_diagnoses_over_their_share_as_treatment_spreads():
    found = rates(model(TOTALS | {"first": 1995} | setting(aids_by_cd4=1)))
    treated = expit(np.array([-0.5, 0.5, 7.5]) / 0.7)
    assert at(found["untreated"], 1996, 1997, 2004) == list(1 - treated)
    assert at(found["aids_by_cd4"], 1996, 1997, 2004) == list(treated)
    assert at(found["lapsed"], 1996, 1997, 2004) == list(1.5 * treated)
    given = rates(model(TOTALS | {"options": {"values": {"late_share": 0.25}, "treatment_from": 2003}}))
    assert at(given["lapsed"], 2002, 2003) == [0, 3]


def test_the_late_share_drifts_round_its_recent_level():
    detection = model(TOTALS | {"length": 17})
    drift = detection.terms.terms["late_share_drift"]
    walk = (drift.basis * spreads(drift.block))[detection.observed]
    assert [np.linalg.norm(walk[-1] - walk[-1 - years]) for years in (4, 16)] == pytest.approx([0.04 * 2, 0.04 * 4])
    assert walk[-10:].mean(axis=0) == pytest.approx(0, abs=1e-12)
    moved = rates(detection, late_share_drift=0.1)["lapsed"]
    assert (1 + moved[2017]) / (1 + moved[2013]) == pytest.approx(np.exp(0.1))


def test_the_unseen_change_in_testing_builds_up_over_five_years():
    testing = rates(model(TOTALS, horizon=2), testing_drift=1)["k1"]
    assert at(testing, 2004, 2005, 2006, 2010, 2012) == list(0.25 * np.exp([0, 0, 0.08, 0.4, 0.4]))


def test_a_shock_moves_screening_and_tracing_alike():
    detection = model(LATE | {"traced": 50, "bad": BadYears(shocks=(2005,))})
    found = rates(detection, testing=np.log(0.5), reporting=np.log(0.9))
    assert at(found["k1"], 2004, 2005) == [0.25, 0.125]
    assert found["k2"][2005] == pytest.approx(likely_tracing_rate(detection.evidence) / 2)
    assert at(found["reporting"], 2004, 2005) == [1, 0.9]


def test_the_forecast_keeps_half_the_trend_in_testing_and_adds_a_random_walk():
    detection = model(LATE, horizon=4)
    # The knots are two years apart, so this is a rise of 0.1 a year.
    rising = 0.2 * np.arange(len(detection.unknowns.blocks["k1"].start))
    for moves, expected in (({}, 0.2), ({"trend_kept": 1}, 0.36), ({"future_testing": 1}, 0.28)):
        testing = rates(detection, k1=rising, **moves)["k1"]
        assert np.log([testing[2010] / testing[2009], testing[2014] / testing[2010]]) == pytest.approx([0.1, expected])
    testing = rates(detection, k1=rising)["k1"]
    assert np.log(testing[2011] / testing[2010]) == pytest.approx(0.05)


def test_reports_still_to_come_and_the_error_of_a_delay():
    doubtful = model(LATE | {"bad": BadYears(doubtful=2010, shortfall=0.18)})
    assert at(rates(doubtful)["reporting"], 2009, 2010) == [1, np.exp(-0.09)]
    assert not doubtful.terms.terms["still_to_come"].shared
    delayed = model(LATE | {"completeness": 0.9, "completeness_error": [NAN] * 9 + [0.1]}, horizon=1)
    assert at(rates(delayed, delay=1)["delay"], 2009, 2010, 2011) == [1, np.exp(0.1), 1]


def test_longer_stays_leave_the_time_to_aids_to_the_speed():
    found = rates(model(LATE), stay_500_plus=np.log(2), enter_below_200=1.0)
    entries, stays = ([found[name] for name in names] for names in (ENTRIES, STAYS))
    assert (stays[0], entries[-1]) == pytest.approx((2 * 6.37, 0.03 * np.e))
    years = np.average([sum(stays[band:]) for band in range(4)], weights=entries) / found["progression"]
    assert years == pytest.approx((0.58 * 6.37 + 0.81 * 2.86 + 0.97 * 3.54 + 2.3) / 1.12)


def test_values_that_are_set_are_used_and_the_structural_range_scales_the_speed():
    found = rates(model(LATE | {"options": {"values": {"progression": 0.8, "k1": 0.4, "k2": 0.1}, "speed": 1.25}}))
    assert (found["progression"], found["k1"][2005], found["k2"][2005]) == pytest.approx((1, 0.4, 0.1))


def test_a_group_starts_from_the_pooled_terms_at_its_own_size_and_age():
    years = np.arange(1985, 2009)
    terms = {
        "progression": Uncertain(np.log([1.2]), np.array([[0.1, 0]])),
        "symptoms": Uncertain(np.log([0.5]), np.array([[0, 0.3]])),
        "k1": Uncertain(np.log((years - 1980) / 100), np.zeros((24, 2))),
        "incidence": Uncertain(np.log(np.full(24, 5000)), np.zeros((24, 2))),
        "testing": Uncertain(np.ones(24), np.zeros((24, 2))),
    }
    detection = model(LATE | {"mean_age": 45}, pooled=Pooled(years, terms, mean_age=40))
    found = rates(detection, symptoms=1)
    assert at(found["k1"], 1981, 1985, 1986, 2008, 2010) == [0.05, 0.05, 0.06, 0.28, 0.28]
    assert found["incidence"][2005] == pytest.approx(1000.5)
    assert (found["progression"], found["symptoms"][2005]) == pytest.approx((1.2 * np.exp(0.06), 0.5 * np.exp(0.3)))
    assert detection.terms.sources == 2
    assert spreads(detection.terms.terms["mu_treated"].block) == pytest.approx([0.4])


@pytest.mark.parametrize(
    ("traced", "programme"),
    [
        ([0, 0] + [4] * 8, (2003, 2012)),
        ([0, 0, 3, 4, 4] + [90] * 5, (1999, 2012)),
        ([0, 0, 1, 1, 10] + [1] * 5, (2003, 2012)),
        ([9] * 9 + [0], (1999, 2009)),
        ([0, NAN] + [9] * 6 + [0, 0], (2003, 2008)),
        ([NAN] * 5 + [9] * 5, (1999, 2012)),
        (NAN, (1999, 2012)),
    ],
)
def test_zeros_at_either_end_lie_outside_the_tracing_programme_if_eight_were_expected(traced, programme):
    years = np.arange(1999, 2013)
    active = tracing_years(evidence(traced=traced), years)[:, 0]
    assert active.tolist() == [programme[0] <= year <= programme[1] for year in years]


@pytest.mark.parametrize(
    ("term", "at_start", "people"),
    [("X", 0, 400), ("Y", 0, 200), ("Y", 50, 250), ("Y", None, 700), ("XY", 0, 80_000), ("XY/(X+Y)", 200, 200)],
)
def test_the_first_guess_at_tracing_gives_the_traced_count(term, at_start, people):
    options = {"tracing_term": term, "diagnosed_at_start": at_start}
    found = evidence(length=3, hiv_diagnoses=99.5, traced=[NAN, 20, NAN], options=options)
    assert likely_tracing_rate(found) == pytest.approx(20 / people)


@pytest.mark.parametrize(
    ("data", "unknowns"),
    [
        (LATE, {"lambda", "k1", "X", "Y1"}),
        (EARLY | {"traced": 50}, {"lambda", "k1", "k2", "mu_aids", "X"}),
        (EARLY | setting(k1=0.2, mu_aids=1), {"lambda", "X"}),
        (EARLY | {"deaths": NAN, "options": {"values": {"r": 0.1}, "free": ("r",)}}, {"lambda", "k1", "r", "X"}),
    ],
)
def test_the_unknowns_of_the_classic_model(data, unknowns):
    assert set(classic(evidence(**data), 0).unknowns.blocks) == {"held", *unknowns}


def test_the_classic_model_has_constant_rates_but_for_shocks_and_the_years_of_tracing():
    options = {"values": {"k1": 0.4, "k2": 0.2, "X": 70, "progression": 2}, "diagnosed_at_start": 30, "speed": 0.75}
    detection = classic(evidence(traced=[0] + [9] * 9, bad=BadYears(shocks=(2005,)), options=options, **LATE), 2)
    found = rates(detection, testing=np.log(0.5))
    assert detection.years.tolist() == list(range(2001, 2013))
    assert at(found["k1"], 2001, 2005, 2012) == [0.4, 0.2, 0.4]
    assert at(found["k2"], 2001, 2002, 2005) == [0, 0.2, 0.1]
    assert [found[name] for name in ("X", "Y1", "Y2", "Z")] == [70, 30, 0, 0]
    assert [detection.structure.constants[name] for name in ("beta", "beta_known")] == pytest.approx([0.17025, 0.2025])


def test_a_classic_fit_starts_from_the_first_diagnoses_and_within_its_bounds():
    detection = classic(evidence(hiv_diagnoses=99.5, traced=10, options={"free": ("beta",)}, **LATE), 0)
    found, unknowns = rates(detection), detection.unknowns
    assert (found["X"], found["Y1"], found["beta"]) == pytest.approx((250, 600, 0.1135))
    assert found["k2"][2001] == pytest.approx(likely_tracing_rate(detection.evidence))
    assert ((unknowns.lower + 4 < unknowns.start) & (unknowns.start < unknowns.upper - 4)).all()
    assert spreads(unknowns.blocks["Y1"]).tolist() == [1]


def test_something_must_be_left_to_estimate():
    with pytest.raises(InputError, match="Leave at least one"):
        classic(evidence(1985, **LATE, **setting(k1=0.2, X=9, **{"lambda": 0.5})), 0)

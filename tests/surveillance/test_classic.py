import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import CUBA, codes

import contagio

YEARS = np.arange(1986, 2026)


def by_hand(k2=0.25, years=YEARS):
    """The paper's equations in SciPy: expected counts, and the true infections and undiagnosed."""

    def rates(_time, state):
        x, y, z = state[:3]
        infection, traced, late, aids = 0.55 * (x + 0.069 * y), k2 * x * y / (x + y), 0.1135 * x, 0.1135 * x + 0.135 * y
        found = 0.2 * x + traced
        changes = [infection - found - late - 0.0053 * x, found - (0.135 + 0.0053) * y, aids - 0.76 * z]
        return [*changes, found + late, traced, late, aids, 0.76 * z + 0.0053 * y, infection]

    solved = solve_ivp(
        rates, (0, len(years)), [2000] + [0] * 8, t_eval=np.arange(len(years) + 1), rtol=1e-10, atol=1e-10
    ).y
    names = ["hiv_diagnoses", "traced", "late_diagnoses", "aids_diagnoses", "deaths"]
    return {"year": years, **dict(zip(names, np.diff(solved[3:]), strict=False))}, np.diff(solved[-1]), solved[0, 1:]


@pytest.fixture(scope="module")
def exact():
    costs = {"index_case": 10, "screening_year": 5000}
    return contagio.estimate(
        by_hand()[0], model="classic", treatment_from=2100, costs=costs, population=1e9, forecast=2
    )


def test_the_cuban_fit_lands_near_the_published_one():
    result = contagio.estimate(CUBA, model="classic", treatment_from=2001)
    last = result.years[-1]
    assert 0.72 < last.diagnosed_share.value < 0.88
    assert 1.25 < last.reproduction_number.value < 1.6
    assert last.living_with_hiv.value - last.undiagnosed.value == pytest.approx(3231 - 843)
    assert result.parameters["k2"] is None
    assert {"no_tracing_data", "quick_diagnosis", "models_disagree"} <= codes(result)
    assert result.structural_range.high >= result.other_model.undiagnosed.value > 2 * last.undiagnosed.value


def test_exact_counts_give_back_the_parameters(exact):
    truth = {"lambda": 0.55, "k1": 0.2, "k2": 0.25, "mu_aids": 0.76, "X": 2000}
    assert {name: value.value for name, value in exact.parameters.items()} == pytest.approx(truth, rel=1e-3)
    assert [row.undiagnosed.value for row in exact.years] == pytest.approx(by_hand()[2], rel=1e-3)
    assert exact.years[-1].prevalence.value == pytest.approx(exact.years[-1].living_with_hiv.value / 1e9)


def test_rates_on_the_ray_have_their_closed_forms(exact):
    assert exact.years[-1].reproduction_number.value == pytest.approx(1.408521, rel=1e-3)
    assert exact.years[-1].years_to_diagnosis.value == pytest.approx(
        1 / (0.2 + 0.25 * 0.545019 + 0.1135 + 0.0053), rel=1e-3
    )
    assert exact.growth.yearly_change.value == pytest.approx(np.expm1(0.140405), rel=1e-3)
    assert exact.tracing.k2_for_control.value == pytest.approx(0.483911, rel=1e-3)
    assert exact.tracing.reproduction_number_without.value == pytest.approx(1.894913, rel=1e-3)


def test_what_tracing_averts_and_costs(exact):
    (counts, infections, _hidden), (untraced, more, _more_hidden) = by_hand(), by_hand(k2=0)
    tracing = exact.tracing
    assert tracing.infections_averted.value == pytest.approx(more.sum() - infections.sum(), rel=1e-2)
    assert tracing.late_diagnoses_averted.value == pytest.approx(
        np.sum(untraced["late_diagnoses"] - counts["late_diagnoses"]), rel=1e-2
    )
    spent = 10 * counts["hiv_diagnoses"].sum()
    assert tracing.cost_per_diagnosis["tracing"] == pytest.approx(spent / counts["traced"].sum())
    assert tracing.cost_per_infection_averted.value == pytest.approx(spent / tracing.infections_averted.value)
    assert all(term.aic_difference > 10 for term in tracing.terms if term.term != "XY/(X+Y)")


def test_the_forecast_continues_the_model(exact):
    counts, _infections, hidden = by_hand(years=np.arange(1986, 2028))
    assert [row.hiv_diagnoses.value for row in exact.forecast] == pytest.approx(counts["hiv_diagnoses"][-2:], rel=1e-3)
    assert exact.forecast[-1].undiagnosed.value == pytest.approx(hidden[-1], rel=1e-3)
    assert [row.inside for row in exact.backtest] == [True] * 3


def test_completeness_gaps_and_migration():
    counts, _infections, hidden = by_hand(years=YEARS[:12])
    complete = np.r_[np.ones(10), 0.8, 0.4]
    table = {name: cells * complete if name != "year" else cells for name, cells in counts.items()}
    table["hiv_diagnoses"][4] = np.nan
    table |= {"completeness": complete, "arrivals": 30 * complete, "emigrations": 10 * complete}
    result = contagio.estimate(table, model="classic", forecast=0)
    last = result.years[-1]
    assert last.undiagnosed.value == pytest.approx(hidden[-1], rel=1e-3)
    diagnosed = counts["hiv_diagnoses"].sum() - counts["deaths"].sum() + 12 * 20
    assert last.living_with_hiv.value - last.undiagnosed.value == pytest.approx(diagnosed, rel=1e-3)
    assert {"gaps", "fractional_counts"} <= codes(result)
    assert "incomplete_last_year" not in codes(result)


def test_values_can_be_set_or_freed():
    result = contagio.estimate(
        by_hand(years=YEARS[:15])[0], model="classic", forecast=0, values={"k1": 0.2, "beta": 0.3}, free=["beta"]
    )
    assert "k1" not in result.parameters
    assert result.parameters["beta"].value == pytest.approx(0.1135, rel=1e-2)


@pytest.mark.parametrize(
    "options",
    [
        {"values": {"lamda": 1}},
        {"values": {"mu": -1}},
        {"values": {"enter_500_plus": 0.9}},
        {"use": {"hiv_diagnoses": (1999, None)}},
        {"use": {"traced": (1990, None)}},
        {"forecast": 500},
        {"costs": {"index_case": 1}},
        {"population": 100},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(contagio.InputError):
        contagio.estimate(CUBA, **options)


def test_the_range_of_assumptions_is_centred_on_the_headline_where_two_fits_are_mixed():
    result = contagio.estimate(CUBA)
    slower, assumed, faster = (own.undiagnosed for own in result.structural_range.variants if own.model == "staged")
    assert slower > assumed > faster
    assert assumed == pytest.approx(result.years[-1].undiagnosed.value)


@pytest.mark.long
def test_no_limit_is_given_along_a_ridge_that_only_the_end_of_a_range_stops():
    """With r falling as they rise, lambda and k1 can grow without end, and the fit is as good."""
    result = contagio.estimate(CUBA, model="classic", treatment_from=2001, free=["r"])
    found, last = result.parameters, result.years[-1]
    assert (found["lambda"].high, found["k1"].high, found["X"].low) == (None, None, None)
    assert 1 < found["k1"].low < found["k1"].value
    assert (last.years_to_diagnosis.high, last.reproduction_number.high) == (None, None)

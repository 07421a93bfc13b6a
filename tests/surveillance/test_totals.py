"""Adding groups up: their counts, their trajectories and their warnings."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from surveillance.constructed import NAN, evidence, limits, log_normal, path, result, said, series

from contagio import Estimate
from contagio.base.errors import ComputationError, InputError
from contagio.base.messages import _
from contagio.surveillance import groups, pooling
from contagio.surveillance.measures.trajectory import combined
from contagio.surveillance.one_series import Estimated
from contagio.surveillance.result import ForecastYear, StructuralRange
from contagio.surveillance.structures.options import Options


def test_counts_are_added_only_in_years_that_every_group_has():
    total = pooling.added([series(2001, 4, deaths=[1, 2, NAN, 4], traced=5), series(2002, 4, deaths=10)])
    assert total.years.tolist() == [2002, 2003, 2004]
    assert set(total.columns) == {"hiv_diagnoses", "deaths"}
    assert total["hiv_diagnoses"].tolist() == [2000] * 3
    assert total["deaths"] == pytest.approx([12, NAN, 14], nan_ok=True)


def test_ages_are_averaged_by_diagnoses_and_completeness_by_those_to_come():
    small = {"hiv_diagnoses": 100, "mean_age": [50, 50, NAN], "completeness": [0.5, 0.5, NAN]}
    large = {"hiv_diagnoses": 300, "mean_age": [30, NAN, NAN], "completeness": [0.375, NAN, NAN]}
    errors = [{"completeness_error": own} for own in ([0.1, 0.1, NAN], [0.2, NAN, NAN])]
    total = pooling.added([series(length=3, **small, **errors[0]), series(length=3, **large, **errors[1])])
    assert total["mean_age"] == pytest.approx([35, 50, NAN], nan_ok=True)
    assert total["completeness"] == pytest.approx([0.4, 0.8, NAN], nan_ok=True)
    assert total["completeness_error"] == pytest.approx([0.2, 0.1, NAN], nan_ok=True)


@pytest.mark.parametrize(("first", "diagnoses"), [(2003, 1100), (2008, 1000)])
def test_the_largest_group_stands_in_where_too_few_years_are_common(first, diagnoses, monkeypatch):
    monkeypatch.setattr(pooling.choice, "fit_chosen", lambda _evidence: SimpleNamespace(pooled=dict))
    monkeypatch.setattr(pooling, "trajectory", lambda _fitted: path())
    parts = [series(hiv_diagnoses=100, late_diagnoses=20), series(first, late_diagnoses=200)]
    assert set(pooling.fit_everyone(parts, Options()).evidence.reported["hiv_diagnoses"]) == {diagnoses}


def test_shared_errors_add_up_in_full_and_the_rest_in_quadrature():
    one = path(2001, 3, 0.1, shared=1, known=[True, False, True], undiagnosed=(400, 10, 24), years_to_diagnosis=2)
    other = {"infections": 300, "hiv_diagnoses": 270, "undiagnosed": ([600, 700, 800], 20, 32), "years_to_diagnosis": 6}
    total = combined([one, path(2002, 3, 0.2, shared=1, bounded=[True, False, True], reproduction_number=2, **other)])
    assert (total.years.tolist(), total.known.tolist(), total.bounded.tolist()) == ([2002, 2003], [0, 1], [1, 0])
    assert {name: own.value[-1] for name, own in total.expected.items()} == pytest.approx(
        {"infections": 400, "undiagnosed": 1100, "diagnosed": 3200, "hiv_diagnoses": 360}
        | {"years_to_diagnosis": 5, "reproduction_number": 1.8}
    )
    assert total.expected["undiagnosed"].deviation == pytest.approx(50)
    assert total.dispersions == pytest.approx(0.1 / 16 + 0.2 * 9 / 16)
    assert combined([one, replace(one, shared=0)]).expected["undiagnosed"].deviation == pytest.approx(26 * 2**0.5)


def test_a_total_keeps_at_least_the_relative_spread_of_the_pooled_fit():
    total = path(2002, 3, undiagnosed=(400, 30, 0), infections=(100, 20, 0))
    pooled = {"undiagnosed": (200, [90, 25, 50], 0), "infections": (100, 5, 0), "diagnosed": (1600, 99, 0)}
    found = pooling.no_surer_than(total, path(2001, 3, **pooled)).expected
    assert found["undiagnosed"].deviation == pytest.approx([50, 100, 100])
    assert found["infections"].deviation == pytest.approx(20)
    assert found["diagnosed"].deviation == pytest.approx(0)


def part(first=2001, length=10, codes=(), span=(300, 500), ahead=True, **quantities):
    forecast = (ForecastYear(first + length, *[Estimate(9)] * 5),)
    own = result(codes=codes, forecast=forecast, structural_range=span and StructuralRange(*span, ()))
    future = path(first + length, **quantities) if ahead else None
    return Estimated(own, path(first, length, **quantities), future, np.full(length, 10_000.0))


COUNTS = {"A": series(late_diagnoses=200), "B": series(hiv_diagnoses=250, late_diagnoses=50)}


@pytest.fixture
def grouped(monkeypatch):
    """An estimate by group in which each fit is replaced by its outcome. `asked` holds what the fits were given."""
    asked = {}

    def run(a=None, b=None, counts=COUNTS, at_start=None, pooled_path=None, **options):
        def together(parts, own):
            asked["all"] = (len(parts), own.diagnosed_at_start)
            return pooling.Everyone(evidence(late_diagnoses=250), "pooled", pooled_path or path())

        def alone(own, background, pooled):
            name = next(name for name in counts if counts[name] is own)
            asked[name] = (background.options.diagnosed_at_start, background.options.population, pooled)
            outcome = {"A": a, "B": b}[name] or part()
            if isinstance(outcome, Exception):
                raise outcome
            return outcome

        monkeypatch.setattr(groups, "fit_everyone", together)
        monkeypatch.setattr(groups, "estimate_series", alone)
        pool = SimpleNamespace(map=lambda work, tasks: [work(task, None) for task in tasks])
        return groups.estimate_groups(counts, result(options=options)._background, at_start, pool)

    run.asked = asked
    return run


def test_the_total_is_the_sum_of_the_groups(grouped):
    counts = {name: series(late_diagnoses=200, on_treatment=800) for name in "AB"}
    found = grouped(b=part(span=(10, 20), undiagnosed=500), counts=counts, pooled_path=path(undiagnosed=(450, 20, 0)))
    total = found.total
    for last in (total.years[-1], total.forecast[-1]):
        assert limits(last.undiagnosed) == pytest.approx(log_normal(900, 50))
        assert last.prevalence.value == pytest.approx(4100 / 20_000)
    assert (total.model, total.forecast[-1].year, total.growth.since) == ("staged", 2011, 2005)
    assert (total.structural_range.low, total.structural_range.high) == (310, 520)
    assert total.cascade.treated.value == 0.5
    assert "by CD4 count" in str(total._background.advice)
    assert (found.failed, found.warnings, total.warnings) == ({}, (), ())


def test_the_total_lacks_what_a_group_lacks(grouped):
    assert grouped(b=part(span=None)).total.structural_range is None
    assert grouped(part(ahead=False), part(ahead=False)).total.forecast == ()
    assert list(said(grouped(b=part(known=False)).total.warnings)) == ["undetermined"]
    total = grouped(b=part(length=8)).total
    assert (total.years[-1].year, total.forecast, total.structural_range) == (2008, (), None)
    assert "stops in 2008 and" in said(total.warnings)["groups_end_apart"]
    apart = grouped(b=part(first=2011))
    assert (apart.total, list(said(apart.warnings))) == (None, ["no_total"])


def test_a_population_is_that_of_the_total_alone(grouped):
    assert grouped(population=1e6).total.years[-1].prevalence.value == 0.004
    assert grouped.asked["A"] == (None, None, "pooled")


@pytest.mark.parametrize(
    ("at_start", "expected"), [({"A": 7, "B": 2}, [7, 2, 9]), ({"B": 2}, [None, 2, None]), (0, [0, 0, 0])]
)
def test_each_group_has_its_own_number_diagnosed_at_the_start(at_start, expected, grouped):
    found = grouped(at_start=at_start)
    assert [grouped.asked["A"][0], grouped.asked["B"][0], grouped.asked["all"][1]] == expected
    assert found.groups["B"].years[-1].diagnosed_share.value == 0.9


def test_one_number_at_the_start_is_shared_by_the_first_five_years_and_known_only_in_total(grouped):
    counts = COUNTS | {"B": series(hiv_diagnoses=[50] * 4 + [1050] + [9000] * 5, late_diagnoses=20)}
    found = grouped(counts=counts, at_start=500)
    assert [grouped.asked[name][0] for name in "AB"] == pytest.approx([400, 100], rel=1e-3)
    group = found.groups["A"]
    assert {(row.living_with_hiv, row.diagnosed_share) for row in (*group.years, *group.forecast)} == {(None, None)}
    assert "only for all groups together" in said(group.warnings)["starts_mid_epidemic"]
    assert found.total.years[-1].diagnosed_share.value == 0.8


def test_numbers_at_the_start_that_cannot_be_shared_out_are_refused(grouped):
    with pytest.raises(InputError, match="start in different years"):
        grouped(counts=COUNTS | {"B": series(2002, late_diagnoses=200)}, at_start=500)
    with pytest.raises(InputError, match='cannot be "C"'):
        grouped(at_start={"C": 5})


def test_a_lone_group_and_the_classic_model_borrow_nothing(grouped):
    assert grouped(model="classic").total.years[-1].undiagnosed.value == 800
    assert grouped.asked == dict.fromkeys("AB", (None, None, None))
    grouped(counts=COUNTS | {"B": series()}, b=InputError(_("Too little.")))
    assert (grouped.asked["all"], grouped.asked["A"]) == ((1, None), (None, None, None))


@pytest.mark.parametrize(
    "fault", [{"b": ComputationError(_("No luck."))}, {"counts": COUNTS | {"B": InputError(_("No luck."))}}]
)
def test_a_group_that_fails_is_named_and_left_out(fault, grouped):
    found = grouped(**fault)
    assert (list(found.groups), str(found.failed["B"]), found.total.years[-1].undiagnosed.value) == (
        ["A"],
        "No luck.",
        400,
    )
    expected = {"group_failed": '"B" could not be estimated, and is not in the total. No luck.'}
    assert said(found.warnings) == said(found.total.warnings) == expected
    with pytest.raises(InputError, match="Nor here"):
        grouped(InputError(_("Nor here.")), **fault)


def test_the_total_repeats_a_caution_that_every_group_has(grouped):
    shared = ["models_disagree", "imported_infections", "starts_mid_epidemic", "incomplete_last_year"]
    shared += ["aids_totals_only", "possible_disruption", "early_years_incomplete"]
    assert list(said(grouped(*[part(codes=[*shared, "small_counts"])] * 2).total.warnings)) == shared
    assert grouped(part(codes=shared)).total.warnings == ()


@pytest.mark.parametrize(("infections", "expected"), [(26, {"fit_failed": '"B": Stopped.'}), (24, {})])
def test_a_grave_fault_spoils_the_total_if_the_group_has_a_fifth_of_the_infections(infections, expected, grouped):
    faulty = part(codes=["fit_failed", "poor_fit"], infections=[100] * 9 + [infections], ahead=False)
    assert said(grouped(b=faulty).total.warnings) == expected

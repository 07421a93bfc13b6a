"""A group's counts of 1 to 4, and whatever would give one away, are kept out of its report."""

import pytest
from surveillance.constructed import limits, result, row

from contagio import Estimate
from contagio.surveillance.report import masking
from contagio.surveillance.report.brief import methods
from contagio.surveillance.report.tables import rows_table
from contagio.surveillance.result import BacktestYear, Cascade, FittedCount

EXPECTED = Estimate(6, 2, 11)


def count(column, observed, year=2008):
    return FittedCount(column, year, observed, EXPECTED, True)


@pytest.mark.parametrize(("observed", "shown"), [(0, 0), (0.5, None), (1, None), (4.4, None), (4.5, 4.5), (None, None)])
def test_only_counts_that_would_read_as_1_to_4_are_hidden(observed, shown):
    assert masking.without_small_counts(result(fit=[count("traced", observed)])).fit[0].observed == shown


def test_a_small_count_takes_that_years_cd4_bands_with_it():
    counts = [count("hiv_diagnoses", 3), count("traced", 2), count("cd4_500_plus", 30), count("deaths", 30)]
    shown = masking.without_small_counts(result(fit=[*counts, count("cd4_500_plus", 30, year=2009)])).fit
    assert [(own.observed, own.expected) for own in shown] == [
        (None, EXPECTED),
        (None, None),
        (None, None),
        (30, EXPECTED),
        (30, EXPECTED),
    ]


@pytest.mark.parametrize(
    ("column", "year", "hidden"),
    [
        ("hiv_diagnoses", 2008, [2007, 2008]),
        ("deaths", 2008, [2007, 2008]),
        ("deaths", 2010, [2009]),
        ("traced", 2008, []),
    ],
)
def test_a_small_count_cannot_be_read_off_the_change_in_those_living(column, year, hidden):
    shown = masking.without_small_counts(result(*map(row, range(2006, 2011)), fit=[count(column, 2, year)]))
    assert [own.year for own in shown.years if not own.living_with_hiv and not own.diagnosed_share] == hidden
    assert shown._background.masked


def test_the_backtest_drops_a_year_with_a_small_count():
    tested = [BacktestYear(2008 + n, EXPECTED, seen, True) for n, seen in enumerate((0, 4, 5))]
    assert [own.observed for own in masking.without_small_counts(result(backtest=tested)).backtest] == [0, 5]


@pytest.mark.parametrize(
    ("year", "treated", "suppressed", "withheld"),
    [
        (2010, 5, 5, ()),
        (2010, 5, 4, ("suppressed",)),
        (2010, 4, 0, ("treated", "suppressed")),
        (2009, 5, 5, ("diagnosed", "treated")),
    ],
)
def test_a_step_of_the_cascade_is_withheld_if_its_part_or_its_whole_is_small(year, treated, suppressed, withheld):
    years = (row(2009, living_with_hiv=(1004,)), row(2010, living_with_hiv=(1005,)))
    steps = Cascade(year, *[Estimate(0.5)] * 3, treated, suppressed)
    shown = masking.without_small_counts(result(*years, cascade=steps)).cascade
    assert shown._withheld == withheld
    assert tuple(step for step in ("diagnosed", "treated", "suppressed") if not getattr(shown, step)) == withheld


@pytest.mark.parametrize("name", ["infections", "undiagnosed", "living_with_hiv"])
@pytest.mark.parametrize(
    ("total", "part", "shown"),
    [
        ((126, 119, 131), 4, (130, 110, 140)),
        ((126, 119, 131), 5, (126, 119, 131)),
        ((4.6, 2, 9), 4, (10, 0, 10)),
        ((4, 2, 9), 4, (4, 2, 9)),
        ((124,), 4, (120, None, None)),
    ],
)
def test_the_last_total_is_in_tens_where_a_part_of_it_is_hidden(name, total, part, shown):
    years = (row(2008), row(2009, **{name: total}), row(**{name: total}))
    found = masking.coarse_total(result(*years), [result(), result(row(2009), row(**{name: (part,)}))])
    assert found.years[:-1] == years[:-1]
    assert limits(getattr(found.years[-1], name)) == shown
    assert found.years[-1] == row(**{name: shown})


@pytest.mark.parametrize(
    ("people", "cell", "sentence"),
    [
        ((3, 1, 4.4), "<5", "Fewer than 5 people are estimated"),
        ((3, 1, 5), "<5 (up to 5)", "there may be up to 5."),
        ((3,), "<5 (no interval)", "No interval can be given"),
    ],
)
def test_a_hidden_figure_keeps_an_upper_limit_that_is_not_small(people, cell, sentence):
    assert str(masking.hidden_figure(Estimate(*people))) == cell
    assert sentence in str(masking.few_undiagnosed(Estimate(*people)))


@pytest.mark.parametrize(("masked", "cell"), [(True, "<5"), (False, "3 (2–4)")])
def test_a_table_hides_only_people_and_explains_its_dashes(masked, cell):
    rows = [row(2009, undiagnosed=(3, 2, 4)), row(undiagnosed=None)]
    table = rows_table(rows, ("undiagnosed", "prevalence", "years_to_diagnosis"), "Year", masked=masked)
    assert list(map(str, table.headings)) == ["Year", "Undiagnosed", "Years to diagnosis"]
    assert [list(map(str, own)) for own in table.rows] == [
        ["2009", cell, "3.1 (2.4–4.0)"],
        ["2010", "—", "3.1 (2.4–4.0)"],
    ]
    assert ("A dash is" in str(table.caption)) == masked
    assert "A dash is" not in str(rows_table(rows[:1], ("undiagnosed",), "Year", masked=masked).caption)


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("--forecast 3 --diagnosed-at-start 3 --seed 2", "--forecast 3 --diagnosed-at-start ... --seed 2"),
        ("--diagnosed-at-start=4", "--diagnosed-at-start=..."),
        ("--diagnosed-at-start 'Zone 3=2'", "--diagnosed-at-start 'Zone 3=...'"),
        ("(diagnosed_at_start=1.0, seed=2)", "(diagnosed_at_start=..., seed=2)"),
        ("diagnosed_at_start={'Zone 3': 30, 'B': 4}", "diagnosed_at_start={'Zone 3': 30, 'B': ...}"),
        ("--diagnosed-at-start 5 --diagnosed-at-start A=13 --diagnosed-at-start B=0", None),
    ],
)
def test_the_command_shown_holds_no_small_count(given, shown):
    assert masking.without_small_starts(given) == (shown or given)


def test_the_methods_name_the_years_fitted_though_their_counts_are_hidden():
    counts = [
        FittedCount("traced", 2006 + index, n, EXPECTED, index in (1, 2)) for index, n in enumerate([9, 2, 0, None])
    ]
    assert "only these years were fitted: 2007–2008." in str(methods(masking.without_small_counts(result(fit=counts))))

"""Each kind of bad year, on both sides of the threshold that the manual gives for it."""

import numpy as np
import pytest
from surveillance.constructed import NAN, series

from contagio.surveillance.bad_years import BadYears, find_bad_years, recent_surge, sags_at_the_end
from contagio.surveillance.structures.options import Options

# In so many, chance is a thousandth and only the size of a change counts. In 100 it is a tenth.
MANY = 1_000_000


def level(factors, base=MANY, first=2001, length=16, growth=1.0, **columns):
    counts = [round(base * growth**n * factors.get(first + n, 1), 0) for n in range(length)]
    return series(first, length, hiv_diagnoses=counts, **columns)


def found(factors, options=None, **more):
    return find_bad_years(level(factors, **more), Options(**(options or {})))


def since(year, factor):
    return dict.fromkeys(range(year, 2030), factor)


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        ({2016: 0.76}, {"short": 2016}),
        ({2016: 0.78}, {"doubtful": 2016}),
        ({2016: 0.89}, {"doubtful": 2016}),
        ({2016: 0.91}, {}),
        ({2006: 0.84}, {"shocks": (2006,)}),
        ({2006: 0.86}, {}),
        ({2006: 1.19}, {"shocks": (2006,)}),
        ({2006: 1.14}, {}),
        ({2002: 0.8}, {"shocks": (2002,)}),
        ({2015: 0.8}, {"shocks": (2015,)}),
        ({2006: 0.8, 2007: 0.8}, {"shocks": (2006, 2007)}),
        ({2006: 0.8, 2007: 0.8, 2008: 0.8}, {}),
        ({2001: 1.31}, {"shocks": (2001,)}),
        ({2001: 1.28}, {}),
        ({2001: 0.76}, {"unreported": (2001,)}),
        ({2001: 0.78}, {}),
        ({2001: 0.2, 2002: 0.4, 2003: 0.6}, {"unreported": (2001, 2002, 2003)}),
        (since(2008, 1.31), {"step": 2008}),
        (since(2008, 1.28), {}),
        (since(2008, 0.5), {}),
        (since(2006, 1.4) | since(2010, 2.8), {"step": 2010}),
        (since(2013, 1.5), {"step": 2013}),
        (since(2013, 1.12), {"turns": (2013,)}),
        (since(2013, 1.09), {}),
        (since(2013, 0.89), {"turns": (2013,)}),
        (since(2011, 1.2), {"turns": (2011,)}),
        (since(2010, 1.2), {}),
        ({2016: 1.2}, {"turns": (2016,)}),
    ],
)
def test_in_large_counts_the_size_of_a_change_decides(factors, expected):
    assert found(factors) == BadYears(**expected)


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        # 4.2 and 3.5 scatters below 100 are 65.7 and 70.5.
        ({2016: 0.65}, {"short": 2016}),
        ({2016: 0.67}, {"doubtful": 2016}),
        ({2016: 0.70}, {"doubtful": 2016}),
        ({2016: 0.72}, {}),
        # Against a neighbour, which has a scatter too, 3.5 scatters are 49.3 and 149.5.
        ({2006: 0.48}, {"shocks": (2006,)}),
        ({2006: 0.52}, {}),
        ({2006: 1.52}, {"shocks": (2006,)}),
        ({2006: 1.47}, {}),
        ({2001: 0.48}, {"unreported": (2001,)}),
        ({2001: 0.52}, {"step": 2002}),
        ({2001: 1.59}, {"shocks": (2001,)}),
        ({2001: 1.53}, {}),
        (since(2008, 1.59), {"step": 2008}),
        (since(2008, 1.53), {}),
        # And 2.8 of them are 143.6.
        (since(2013, 1.46), {"turns": (2013,)}),
        (since(2013, 1.41), {}),
    ],
)
def test_in_small_counts_a_change_must_also_pass_chance(factors, expected):
    assert found(factors, base=100) == BadYears(**expected)


@pytest.mark.parametrize(("count", "short"), [(1, 2016), (2, None)])
def test_tiny_counts_do_not_hide_a_year_that_is_mostly_missing(count, short):
    assert found({2016: count / 6}, base=6).short == short


@pytest.mark.parametrize(("factor", "short"), [(0.6, 2016), (0.7, None)])
def test_a_series_that_scatters_needs_a_larger_fall_but_no_more_than_for_a_tenth(factor, short):
    zigzag = {year: 1.1 if year % 2 else 0.9 for year in range(2001, 2011)}
    assert found(zigzag | {2016: factor}).short == short


@pytest.mark.parametrize(
    ("first", "factors", "base", "expected"),
    [
        (2005, {2020: 0.54}, MANY, {"short": 2020}),
        (2005, {2020: 0.56}, MANY, {"shocks": (2020,)}),
        (2006, {2021: 0.54}, MANY, {"short": 2021}),
        (2006, {2020: 0.7, 2021: 0.7}, MANY, {"shocks": (2020, 2021)}),
        (2007, {2022: 0.56}, MANY, {"short": 2022}),
        (2010, {2020: 0.80}, 100, {"shocks": (2020,)}),
        (2010, {2020: 0.83}, 100, {}),
        (2009, {2019: 0.80}, 100, {}),
    ],
)
def test_a_dip_is_expected_in_the_pandemic(first, factors, base, expected):
    assert found(factors, first=first, base=base) == BadYears(**expected)


@pytest.mark.parametrize("growth", [0.8, 1.0, 1.4])
def test_steady_change_is_never_a_bad_year(growth):
    assert found({}, growth=growth) == BadYears()


@pytest.mark.parametrize(
    ("growth", "factor", "shortfall"),
    [(1.0, 0.8, -np.log(0.8)), (0.9, 0.85, -np.log(0.85)), (1.2, 0.9 / 1.2, 0.05 - np.log(0.9))],
)
def test_the_shortfall_is_from_the_trend_but_a_rise_may_have_stopped(growth, factor, shortfall):
    assert found({2016: factor}, growth=growth).shortfall == pytest.approx(shortfall, abs=1e-4)


@pytest.mark.parametrize(("factor", "step"), [(1.32, 2008), (1.28, None)])
def test_a_leap_is_counted_beyond_the_usual_rise(factor, step):
    assert found(since(2008, factor), growth=1.1).step == step


@pytest.mark.parametrize(("late", "in_reporting"), [(1450, True), (1380, False)])
def test_a_leap_is_in_reporting_if_late_diagnoses_make_half_of_it(late, in_reporting):
    assert found(since(2008, 2), late_diagnoses=[1000] * 7 + [late] * 9).step_in_reporting == in_reporting


def test_only_the_strongest_shocks_and_turns_are_kept():
    assert found({2003: 0.5, 2008: 0.8, 2013: 0.6, 2018: 0.7}, first=1991, length=29).shocks == (2003, 2013, 2018)
    rises = since(2011, 1.12) | since(2014, 1.12 * 1.25) | {2016: 1.12 * 1.25 * 1.2}
    assert found(rises).turns == (2014, 2016)


@pytest.mark.parametrize(
    ("first", "factors", "expected"),
    [
        (1990, {1990: 0.3}, {}),
        (1990, {1990: 3}, {}),
        (1991, {1991: 0.3}, {"unreported": (1991,)}),
        (1991, {1991: 3}, {"shocks": (1991,)}),
        (1985, since(1991, 2), {}),
        (1985, since(1992, 2), {"step": 1992}),
        (1985, {1989: 0.5}, {}),
        (1985, {1991: 0.5}, {"shocks": (1991,)}),
    ],
)
def test_the_first_years_of_the_epidemic_may_leap(first, factors, expected):
    assert found(factors, first=first) == BadYears(**expected)


@pytest.mark.parametrize(
    ("first", "aids", "expected"),
    [
        (1985, [150, 81, 79], (1985, 1986)),
        (1985, [150, 79], (1985,)),
        (1985, [101], (1985,)),
        (1985, [100, 100], ()),
        (1985, [110, 85], (1985,)),
        # Later, AIDS cases must pass the diagnoses by twice their chance error, and only under treatment.
        (1997, [50, 121], (1997, 1998)),
        (1997, [50, 120], ()),
        (1996, [50, 300], ()),
        (2001, [130] * 11, tuple(range(2001, 2012))),
        (2001, [130] * 12, ()),
    ],
)
def test_aids_cases_show_where_diagnoses_are_missing(first, aids, expected):
    assert found({}, base=100, first=first, aids_diagnoses=(aids + [10] * 16)[:16]).unreported == expected


@pytest.mark.parametrize(("length", "short"), [(6, 2006), (5, None)])
def test_no_last_year_is_set_aside_if_fewer_than_five_would_remain(length, short):
    assert found({2000 + length: 0.5}, length=length).short == short


def test_what_the_user_has_settled_is_not_judged_again():
    assert found({2006: 0.5}, {"disrupted": (2009, 2003, 1999)}) == BadYears(shocks=(2003, 2009))
    assert found({2016: 0.5}, {"disrupted": (2016,)}) == BadYears(shocks=(2016,))
    assert found({2003: 0.5, 2014: 0.5}, {"use": {"hiv_diagnoses": (2005, 2012)}}) == BadYears()
    assert found({2016: 0.5}, completeness=[NAN] * 15 + [0.5]) == BadYears()
    assert found({2016: 0.5}, completeness=1).short is None
    assert found({2016: 0.5}, completeness=1, completeness_error=0.01).short == 2016


@pytest.mark.parametrize(
    ("factors", "more", "sags"),
    [
        ({2015: 0.93, 2016: 0.85}, {}, True),
        ({2015: 0.93, 2016: 0.87}, {}, False),
        ({2015: 0.7, 2016: 0.75}, {}, False),
        ({2015: 0.8, 2016: 0.75}, {"growth": 1.2}, False),
        ({2015: 0.7, 2016: 0.75}, {"growth": 0.8}, False),
        ({2016: 0.78}, {"base": 100}, True),
        ({2016: 0.82}, {"base": 100}, False),
        ({2016: 0.8}, {"completeness": 1}, False),
        ({2020: 0.8}, {"first": 2005}, False),
        ({2007: 0.8}, {"length": 7}, True),
        ({2006: 0.8}, {"length": 6}, False),
    ],
)
def test_a_sag_is_a_fall_that_is_still_leaving_the_trend(factors, more, sags):
    assert sags_at_the_end(level(factors, **more)) is sags


@pytest.mark.parametrize(
    ("factors", "base", "year"),
    [
        (since(2014, 1.36), MANY, 2014),
        (since(2014, 1.34), MANY, None),
        (since(2012, 2), MANY, 2012),
        (since(2010, 2), MANY, None),
        ({2014: 2, 2015: 1.5, 2016: 1.18}, MANY, 2014),
        ({2014: 2, 2015: 1.5, 2016: 1.14}, MANY, None),
        (since(2014, 1.52), 100, 2014),
        (since(2014, 1.47), 100, None),
    ],
)
def test_a_surge_is_large_recent_and_not_yet_over(factors, base, year):
    assert recent_surge(level(factors, base), BadYears()) == year


def test_a_surge_needs_less_proof_in_those_infected_abroad_and_allows_for_delay():
    assert recent_surge(level({}, infected_abroad=[100] * 13 + [140] * 3), BadYears()) == 2014
    assert recent_surge(level({}, completeness=[1] * 15 + [0.7]), BadYears()) == 2016

"""Each choice for an estimate, at the ends of what is allowed and just past them."""

import pytest

from contagio.base.errors import InputError
from contagio.surveillance.structures.options import Options

BANDS = ("500_plus", "350_499", "200_349", "below_200")
STAYS = [f"stay_{stage}" for stage in ("primary", *BANDS, "aids")]
COSTS = ("tracing_year", "index_case", "traced_diagnosis", "screening_year", "screened_diagnosis")


def entering(*shares):
    return {f"enter_{band}": share for band, share in zip(BANDS, shares, strict=False)}


@pytest.mark.parametrize(
    ("name", "allowed", "refused", "words"),
    [
        ("model", ["auto", "classic", "staged"], ["stage"], "^model=... cannot be .stage."),
        ("tracing_term", ["XY/(X+Y)", "X", "Y", "XY"], ["Z"], "^tracing_term=... cannot be .Z."),
        ("forecast", [0, 30], [-1, 31, 1.5], "^forecast=... must be a whole number from 0 to 30"),
        ("seed", [0, 7], [-1, 0.5], "^seed=... must be a whole number, 0 or more"),
        (
            "treatment_from",
            [1950, 9999],
            [1949, 10_000],
            "^treatment_from=... must be a whole number from 1950 to 9999",
        ),
        ("disrupted", [None, (1950, 2020)], [(2020, 20)], "^disrupted=... must be a whole number from 1950"),
        ("diagnosed_at_start", [0, 1e9], [-1, 1.1e9], "^diagnosed_at_start=... must be a number from 0 to"),
        ("population", [1], [0, 0.9], "^population=... must be a number, 1 or more"),
        ("free", [("beta", "beta_known", "mu", "r")], [("k1",)], "^free=... cannot be .k1."),
        ("costs", [dict.fromkeys(COSTS, 0)], [{"rent": 1}], "^costs=... cannot be .rent."),
        ("costs", [{"index_case": 5}], [{"index_case": -1}], "index_case must be a number, 0 or more"),
        ("values", [{}], [{"speed": 1}], "^values=... cannot be .speed."),
        ("use", [{"cd4": (None, None)}], [{"population": (2000, 2001)}], "^use=... cannot be .population."),
        ("use", [{"deaths": [1950, None]}], [{"deaths": (None, 95)}], "^use=... must be a whole number from 1950"),
        (
            "use",
            [{"deaths": (2000, 2000)}, {"deaths": (None, 2000)}],
            [{"deaths": span} for span in ((2001, 2000), (2000,), (2000, 2001, 2002), 2000)],
            "to use for deaths as FROM:TO",
        ),
        (
            "values",
            [entering(0.5, 0.2, 0.2, last) for last in (0.09, 0.1, 0.11)],
            [entering(0.5, 0.2, 0.2, 0.08), entering(0.5, 0.2, 0.2, 0.12), entering(0.5, 0.3, 0.2)],
            "Set all of enter_500_plus, enter_350_499, enter_200_349, enter_below_200, so",
        ),
    ],
)
def test_a_refusal_names_the_choice_and_what_is_allowed(name, allowed, refused, words):
    for value in allowed:
        Options(**{name: value})
    for value in refused:
        with pytest.raises(InputError, match=words):
            Options(**{name: value})


@pytest.mark.parametrize(
    ("names", "least", "most"),
    [
        (["lambda", "k1", "beta", "mu_aids", "mu_treated", "progression", *STAYS], 1e-6, 1000),
        (["k2", "r", "mu", "beta_known", "symptoms"], 0, 1000),
        (["X"], 1e-6, 1e9),
        (["reluctant", "aids_by_cd4"], 0, 1),
        (["late_share"], 0.01, 1),
    ],
)
def test_each_value_that_can_be_set_has_its_range(names, least, most):
    for name in names:
        for value in (least, most):
            Options(values={name: value})
        for value in (least - 1e-7, most * 1.0001):
            with pytest.raises(InputError, match=f"^{name} must be a number from"):
                Options(values={name: value})


@pytest.mark.parametrize(
    ("forecast", "ends", "words"),
    [
        (0, (0, 1), "forecast=... must be 1 or more"),
        (1, (2, 1), "k2.* needs a range"),
        (1, (-1, 1), "k2.* must be a number"),
    ],
)
def test_a_rate_that_varies_needs_a_forecast_and_a_range_from_zero_up(forecast, ends, words):
    Options(forecast=1, vary={"k2": (0, 0)})
    with pytest.raises(InputError, match=words):
        Options(forecast=forecast, vary={"k2": ends})


def test_naming_the_usual_year_of_treatment_is_not_the_same_as_leaving_it():
    assert (Options().treatment_from, Options().knows_treatment) == (1996, False)
    assert Options(treatment_from=1996).knows_treatment

"""Each case is a code, an input that earns it, and a like input that does not."""

import pytest
from support import codes

import contagio

LINKS = "from,to\n1,2\n1,3\n1,4\n"
PAJEK = '*Vertices 4\n*Edges :1 "sex"\n1 2\n1 3\n*Edges :{} "{}"\n1 4\n'


@pytest.mark.parametrize(
    ("code", "odd", "clean"),
    [
        ("alpha_just_above", {"alpha": "0.6667"}, {"alpha": "2/3"}),
        ("half_links", {"links": LINKS + "4,\n"}, {}),
        ("nobody_infectious", {"first": 0}, {}),
        (
            "relations_merged",
            {"links": PAJEK.format(2, "needles"), "name": "links.net"},
            {"links": PAJEK.format(1, "sex"), "name": "links.net"},
        ),
        ("total_row", {"links": LINKS + "Total,3\n"}, {}),
        ("unused_columns", {"links": "from,to,kind\n1,2,steady\n1,3,casual\n1,4,casual\n"}, {}),
    ],
)
def test_networks(write, code, odd, clean):
    def run(links=LINKS, name="links.csv", first=1, alpha="1/2"):
        return codes(contagio.network_run(write(links, name), {"1": first, "2": 0, "3": 0, "4": 0}, alpha=alpha))

    assert code in run(**odd)
    assert run(**clean) == set()


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ((0.99, 0.98), set()),
        ((0.3, 0.4), {"worse_than_chance"}),
        ((0.99, 1), {"likelihood_ratio_positive_undefined"}),
        ((0, 1), {"ppv_undefined", "likelihood_ratio_positive_undefined"}),
        ((1, 0), {"npv_undefined", "likelihood_ratio_negative_undefined"}),
    ],
)
def test_screening(test, expected):
    assert codes(contagio.screen([test], prevalence=0.01)) == expected


COUPLES = [(10, 0.1), (200, 0.3)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"per_act": 0.001, "acts": 5000, "acts_per_year": 100}, set()),
        ({"observed": COUPLES, "acts": 300}, set()),
        ({"observed": COUPLES, "acts": 5000}, {"extrapolated"}),
        ({"observed": COUPLES, "acts": 300, "acts_per_year": 100}, {"first_year_rate"}),
    ],
)
def test_risk(given, expected):
    assert codes(contagio.risk(**given)) == {"population_average", *expected}

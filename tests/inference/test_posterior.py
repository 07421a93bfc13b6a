"""Posteriors, known errors and log-normal errors, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from support import codes

import contagio
from contagio import InputError, Model
from contagio.inference.posterior.diagnostics import effective_size, rhat

ARRIVALS = Model(initial={"I": 0}, parameters={"b": 1, "c": 1}, flows={"infection": "-> I : b * c"}, infected=["I"])
COUNTS = np.array([4, 7, 3, 6, 9, 5])
LEVELS = np.array([10.4, 9.1, 11.8, 10.9, 8.7, 10.2])


def fit(data, estimate=None, **options):
    options = options if "observe" in options else {"count": {"y": "infection"}, **options}
    table = {"time": np.arange(1, len(data) + 1), "y": data}
    return contagio.fit(ARRIVALS, table, estimate=estimate or {"b": (0, 100)}, **options)


def assert_matches(found, exact):
    shares = exact.cdf([found.low, found.value, found.high])
    assert (np.abs(shares - [0.025, 0.5, 0.975]) < [0.008, 0.025, 0.008]).all()
    assert found.rhat < 1.01
    assert found.ess > 1000


@pytest.mark.long
def test_a_gamma_prior_on_a_poisson_rate_gives_a_gamma_that_compare_carries():
    found = fit(COUNTS, posterior=True, priors={"b": ("gamma", 20, 10)})
    exact = stats.gamma(20 + COUNTS.sum(), scale=1 / (10 + len(COUNTS)))
    assert_matches(found.posterior["b"], exact)
    assert found.parameters["b"].value == pytest.approx(COUNTS.mean())
    assert f"b = {found.posterior['b'].value:.4g} (" in str(found._document().lead[0])
    predicted = stats.nbinom(20 + COUNTS.sum(), 16 / 17).ppf([0.025, 0.975])
    assert [np.median(found.series["y"].low), np.median(found.series["y"].high)] == pytest.approx(predicted)
    halved = {"scenario": [{"name": "Half", "changes": [{"parameter": "b", "times": 0.5}]}]}
    averted = contagio.compare(found.model, halved, 2).scenarios["Half"].infections_averted
    assert [averted.low, averted.high] == pytest.approx(exact.ppf([0.025, 0.975]), rel=0.04)


def test_a_normal_prior_with_known_errors_gives_a_normal():
    options = {"observe": {"y": "b"}, "family": "normal", "sd": {"y": 2}}
    found = fit(LEVELS, {"b": (-50, 50)}, posterior=True, priors={"b": ("normal", 5, 1)}, **options)
    precision = 1 + len(LEVELS) / 4
    assert_matches(found.posterior["b"], stats.norm((5 + LEVELS.sum() / 4) / precision, precision**-0.5))


@pytest.mark.long
def test_unknown_errors_give_students_t_on_any_number_of_workers():
    one, two = (fit(LEVELS, observe={"y": "b"}, family="normal", posterior=True, workers=n) for n in (1, 2))
    assert_matches(one.posterior["b"], stats.t(len(LEVELS) - 1, LEVELS.mean(), stats.sem(LEVELS)))
    assert one.to_dict() == two.to_dict()


@pytest.mark.long
@pytest.mark.parametrize(
    ("prior", "exact"), [(("beta", 2, 5), stats.beta(2, 5)), (("lognormal", 0.1, 0.4), stats.lognorm(0.4, scale=0.1))]
)
def test_what_the_data_say_nothing_about_keeps_its_prior(prior, exact):
    found = fit(LEVELS, {"b": (1, 50), "c": (0, 1)}, observe={"y": "b"}, posterior=True, priors={"c": prior})
    assert_matches(found.posterior["c"], exact)
    assert not found.model._entries["undetermined"]


@pytest.mark.long
def test_an_interval_that_only_the_range_sets_is_said_to_be_so_in_compare_too():
    found = fit(LEVELS, {"b": (1, 50), "c": (0, 1)}, observe={"y": "b"}, posterior=True)
    assert "posterior_at_bound" in codes(found)
    assert list(found.model._entries["undetermined"]) == ["c"]


@pytest.mark.long
def test_two_modes_get_their_weights():
    flows = {"first": "A -> B : k1 * A", "second": "B -> : k2 * B"}
    model = Model(initial={"A": 5000, "B": 0}, parameters={"k1": 0.5, "k2": 0.1}, flows=flows)
    times = np.arange(16)
    counts = np.round(-np.diff(5000 * (0.5 * np.exp(-0.1 * times) - 0.1 * np.exp(-0.5 * times)) / 0.4))
    ranges, table = dict.fromkeys(("k1", "k2"), (0.01, 2)), {"time": times[1:], "y": counts}
    found = contagio.fit(model, table, count={"y": "second"}, estimate=ranges, posterior=True)
    assert (found.to_frame("draws")["k1"] > 0.3).mean() == pytest.approx(0.5, abs=0.05)
    assert "poor_mixing" not in codes(found)


def test_ensembles_that_disagree_are_warned_of(monkeypatch):
    def stranded(seed, _shared):
        return np.linspace(1, 1.01, 128)[:, None] + seed[1]

    monkeypatch.setattr("contagio.inference.posterior.sampling._tempered", stranded)
    monkeypatch.setattr("contagio.inference.posterior.sampling._FIRST_STEPS", 8)
    monkeypatch.setattr("contagio.inference.posterior.sampling._MOST_DOUBLINGS", 0)
    assert "poor_mixing" in codes(fit(COUNTS, posterior=True))


def test_diagnostics_on_series_whose_correlation_is_known():
    draws = np.random.default_rng(0).standard_normal((4, 2000, 8))
    for step in range(1, 2000):
        draws[:, step] = 0.8 * draws[:, step - 1] + 0.6 * draws[:, step]
    assert effective_size(draws) == pytest.approx(draws.size * 0.2 / 1.8, rel=0.2)
    assert rhat(draws) < 1.005
    assert rhat(draws + np.array([0, 0, 0, 1])[:, None, None]) > 1.05
    assert rhat(draws * np.array([1, 1, 1, 3])[:, None, None]) > 1.05


def test_known_errors_set_the_interval_and_are_checked():
    found = fit(LEVELS, observe={"y": "b"}, family="normal", sd={"y": 2}, bootstrap=0)
    exact = stats.norm(LEVELS.mean(), 2 / np.sqrt(len(LEVELS))).ppf([0.025, 0.975])
    assert [found.parameters["b"].low, found.parameters["b"].high] == pytest.approx(exact, rel=1e-4)
    assert found.aic == pytest.approx(2 - 2 * stats.norm(LEVELS.mean(), 2).logpdf(LEVELS).sum())
    assert not found.warnings
    assert codes(fit(LEVELS, observe={"y": "b"}, family="normal", sd={"y": 0.2}, bootstrap=0)) == {"overdispersed"}


def test_log_normal_errors_give_the_geometric_mean():
    found = fit(LEVELS, observe={"y": "b"}, family="lognormal", bootstrap=30)
    exact = stats.lognorm(np.log(LEVELS).std(), scale=stats.gmean(LEVELS))
    assert found.series["y"].expected == pytest.approx(exact.median())
    assert found.log_likelihood == pytest.approx(exact.logpdf(LEVELS).sum())
    rows = len(LEVELS)
    margin = stats.t.ppf(0.975, rows - 1) * np.log(LEVELS).std(ddof=1) * np.sqrt(1 + 1 / rows)
    assert found.series["y"].high == pytest.approx(exact.median() * np.exp(margin), rel=0.06)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"priors": {"b": ("normal", 1, 1)}}, "only for a posterior"),
        ({"posterior": True, "priors": {"c": ("normal", 1, 1)}}, "not estimated"),
        ({"posterior": True, "priors": {"b": ("gamma", 1, -1)}}, "two numbers"),
        ({"posterior": True, "priors": {"b": ("cauchy", 1, 1)}}, "lognormal"),
        ({"posterior": True, "priors": {"b": ("normal", 500, 1)}}, "outside its range"),
        ({"sd": {"y": 1}}, "scatter of its family"),
        ({"family": "lognormal"}, "above zero"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, said):
    with pytest.raises(InputError, match=said):
        fit([3, 0, 2], **options)

"""Simulated countries that break the fit's assumptions. People are followed one by one, with no code of contagio."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from validation.courses import HISTORIES, draw_courses

FIRST_YEAR, FORECAST = 1978, 3
KINDS = ("cd4", "late", "late_cd4_350", "totals", "migration")
BANDS = ("cd4_500_plus", "cd4_350_499", "cd4_200_349", "cd4_below_200")
_STEP = 1 / 12


@dataclass(frozen=True)
class Country:
    """The office's `table`, the `truth` by year up to the end of a forecast, and what the country is like."""

    table: dict[str, np.ndarray]
    truth: dict[str, np.ndarray]
    traits: dict[str, object]

    def actual(self, name: str, after: int = 0) -> float:
        return self.truth[name][int(self.table["year"][-1]) - FIRST_YEAR + after]


def draw_country(kind: str, seed: int) -> Country:
    random = np.random.default_rng([KINDS.index(kind), seed])
    last = int(random.integers(2016, 2025))
    times = np.arange(FIRST_YEAR, last + FORECAST + 1, _STEP) + _STEP / 2
    traits = {
        "history": HISTORIES[seed % len(HISTORIES)],
        "size": np.exp(random.uniform(np.log(60), np.log(2500))),
        "mean_age": random.uniform(27, 40),
        # The spread of people's log testing rates, and the share who never test until they are ill.
        "unevenness": random.choice([0, 0.5, 1.0]),
        "never_test": random.choice([0, 0, 0.1]),
        "symptoms": random.uniform(0, 0.5),
        "cd4_noise": random.choice([0, 1.5, 2.5]),
        "shock": random.choice([0, random.uniform(0.2, 0.5)]),
        "treatment_from": random.choice([1996, 1997, random.integers(1998, 2005)]),
        "abroad": random.uniform(0.2, 0.5) * (kind == "migration"),
    }
    infections = traits["size"] * _incidence(times, last, random)
    truth = _follow(times, infections, _testing(times, last, traits["shock"], random), traits, random)
    return Country(_reported(kind, truth, last, traits, random), truth, traits)


def _wave(times: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.sin(2 * np.pi * times / random.uniform(9, 22) + random.uniform(0, 2 * np.pi))


def _incidence(times: np.ndarray, last: int, random: np.random.Generator) -> np.ndarray:
    takeoff, turn = random.uniform(1982, 1990), random.uniform(last - 16, last - 3)
    rise = expit((times - takeoff) / 1.2) * (1 + random.uniform(0, 0.8) * np.exp(-(((times - takeoff - 3) / 3) ** 2)))
    before, after = random.uniform(-0.01, 0.05), random.uniform(-0.10, 0.06)
    trend = before * (times - turn) + (after - before) * 1.5 * np.logaddexp(0, (times - turn) / 1.5)
    return rise * np.exp(trend + random.uniform(0, 0.15) * _wave(times, random))


def _testing(times: np.ndarray, last: int, shock: float, random: np.random.Generator) -> np.ndarray:
    level = random.uniform(0.04, 0.15) + random.uniform(0.03, 0.3) * expit((times - random.uniform(1998, 2016)) / 4)
    new_policy = np.where(times > random.uniform(2005, last), random.choice([1, random.uniform(1, 1.3)]), 1)
    pandemic = 1 - shock * np.select([np.floor(times) == 2020, np.floor(times) == 2021], [1, random.uniform(0, 0.7)])
    return (times >= 1985) * level * new_policy * pandemic * np.exp(0.05 * _wave(times, random))


def _follow(
    times: np.ndarray, inflow: np.ndarray, testing: np.ndarray, traits: dict, random: np.random.Generator
) -> dict:
    here = np.repeat(times, random.poisson(inflow * _STEP))
    people = len(here)
    abroad = random.random(people) < traits["abroad"] * (0.6 + 0.5 * expit((here - 2005) / 5))
    infected = here - abroad * random.gamma(1.5, random.uniform(1, 3), people)
    ages = 15 + random.gamma(4, (traits["mean_age"] - 15) / 4, people)
    courses = draw_courses(traits["history"], ages, random)
    aids, low = infected + courses.aids, infected + courses.crossings[:, 2]
    spread = traits["unevenness"]
    keenness = random.lognormal(-(spread**2) / 4, spread, people) * (random.random(people) >= traits["never_test"])

    # Each person is tested when their own summed hazard reaches a random threshold.
    summed = np.cumsum(testing) * _STEP
    needed = np.interp(here + 0.1, times, summed) + random.exponential(1, people) / np.maximum(keenness, 1e-12)
    tested = np.maximum(np.interp(needed, summed + 1e-9 * np.arange(len(times)), times, right=np.inf), here)
    ill = np.maximum(np.maximum(low, here), 1985) + random.exponential(1 / max(traits["symptoms"], 1e-9), people)
    diagnosed = np.minimum(np.minimum(tested, ill), aids + random.uniform(0, 1 / 6, people))
    died = here + random.exponential(1 / 0.005, people)
    arrived = aids > here
    found = arrived & (diagnosed < died)
    late = found & (diagnosed >= aids)

    years = np.arange(FIRST_YEAR, int(times[-1]) + 1)

    def by_year(when: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.histogram(when, np.arange(FIRST_YEAR, years[-1] + 2), weights=weights)[0]

    early = np.flatnonzero(found & ~late)
    band = courses.measured_band(early, (diagnosed - infected)[early], traits["cd4_noise"], random)
    treated = traits["treatment_from"] + random.uniform(0, 1.5, people)
    progressed = found & ~late & (aids < treated)
    from_aids = np.where((late | progressed), aids + 0.2 + random.exponential(1.8, people), np.inf)
    death = np.minimum(np.where(from_aids < treated, from_aids, np.inf), diagnosed + random.exponential(70, people))
    counts = {
        "infections": by_year(here[~abroad]),
        "hiv_diagnoses": by_year(diagnosed[found]),
        "late_diagnoses": by_year(diagnosed[late]),
        "infected_abroad": by_year(diagnosed[found & abroad]),
        "deaths": by_year(death[found]),
        "undiagnosed": np.cumsum(by_year(here[arrived]) - by_year(np.minimum(diagnosed, died)[arrived])),
        **{name: by_year(diagnosed[early][band == index]) for index, name in enumerate(BANDS)},
    }
    counts["diagnosed"] = np.cumsum(counts["hiv_diagnoses"] - counts["deaths"])
    counts["mean_age"] = by_year(diagnosed[found], (ages + diagnosed - infected)[found]) / np.maximum(
        counts["hiv_diagnoses"], 1
    )

    # Under treatment, some diagnosed people still get AIDS: from a twentieth of the late diagnoses to 2.3 times them.
    traits["late_share"] = random.uniform(0.3, 0.95)
    lapsing = (
        (years > traits["treatment_from"]) * counts["diagnosed"] * np.exp(random.uniform(-0.08, -0.01) * (years - 2010))
    )
    lapsing *= (1 / traits["late_share"] - 1) * counts["late_diagnoses"][-13:-3].sum() / lapsing[-13:-3].sum()
    counts["aids_diagnoses"] = counts["late_diagnoses"] + by_year(aids[progressed]) + random.poisson(lapsing)
    return {"year": years, **counts}


def _reported(kind: str, truth: dict, last: int, traits: dict, random: np.random.Generator) -> dict[str, np.ndarray]:
    first = int(random.choice([1985, random.integers(2000, last - 9)]))
    seen = (truth["year"] >= first) & (truth["year"] <= last)
    years = truth["year"][seen]
    traits["early_gaps"] = first == 1985 and random.random() < 0.5
    traits["part_year"] = random.random() < 0.1
    share = np.where(years == last, random.uniform(0.3, 0.7), 1) if traits["part_year"] else np.ones(len(years))
    whole_from = random.integers(1993, 2003)
    of_hiv = share * np.where(traits["early_gaps"] & (years < whole_from), random.uniform(0.3, 0.6), 1)
    of_hiv = of_hiv * np.minimum(np.exp(random.normal(0, random.uniform(0, 0.04), len(years))), 1)

    late = random.binomial(truth["late_diagnoses"][seen], of_hiv)
    bands = [random.binomial(truth[band][seen], of_hiv) for band in BANDS]
    table = {"year": years, "hiv_diagnoses": late + sum(bands), "deaths": random.binomial(truth["deaths"][seen], share)}
    if kind in ("totals", "cd4"):
        table["aids_diagnoses"] = np.maximum(random.binomial(truth["aids_diagnoses"][seen], share), late)
    if kind in ("cd4", "late", "migration"):
        table["late_diagnoses"] = late
    measured = random.uniform(0.5, 0.9)
    if kind in ("cd4", "migration"):
        table |= {name: random.binomial(counts, measured) for name, counts in zip(BANDS, bands, strict=True)}
    if kind == "late_cd4_350":
        table["late_cd4_350"] = random.binomial(late + bands[2] + bands[3], measured)
        table["cd4_measured"] = table["late_cd4_350"] + random.binomial(bands[0] + bands[1], measured)
    if kind == "migration":
        abroad = truth["infected_abroad"][seen] / np.maximum(truth["hiv_diagnoses"][seen], 1)
        table["infected_abroad"] = np.round(table["hiv_diagnoses"] * abroad)
    traits["age_given"] = random.random() < 0.5
    if traits["age_given"]:
        table["mean_age"] = np.where(table["hiv_diagnoses"] > 0, truth["mean_age"][seen], np.nan)
    return table

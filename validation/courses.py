"""Courses of untreated HIV, one for each person, from four published natural histories.

The fit assumes none of them as it stands. Times are years since infection.
"""

from dataclasses import dataclass

import numpy as np

HISTORIES = ("ecdc", "uk", "spectrum", "cascade")
# Middles of the four bands on the square-root scale, where a count's error is added.
_ROOT_CD4 = np.sqrt([650, 425, 275, 110])
_ROOT_EDGES = np.sqrt([500, 350, 200])

# Spectrum 6.43 (Avenir Health), for ages 15-24, 25-34, 35-44 and 45+, in the bands 500+, 350, 250, 200 and 100.
_SPECTRUM_ENTRY = np.array(
    [[60.5, 20.8, 10.8, 3.6, 4.3], [57.4, 21.9, 11.8, 4.1, 4.9], [54, 22.9, 13, 4.6, 5.6], [50.4, 23.8, 14.3, 5.2, 6.4]]
)
_SPECTRUM_RATES = np.array(
    [
        [0.153, 0.251, 0.348, 0.651, 0.342],
        [0.183, 0.286, 0.395, 0.740, 0.399],
        [0.225, 0.333, 0.461, 0.862, 0.471],
        [0.286, 0.402, 0.556, 1.040, 0.567],
    ]
)


@dataclass(frozen=True)
class Courses:
    """`crossings` holds when each person falls below 500, 350 and 200. `line` is a straight fall of the root of CD4."""

    crossings: np.ndarray
    aids: np.ndarray
    line: np.ndarray | None = None

    def measured_band(self, who: np.ndarray, time: np.ndarray, noise: float, random: np.random.Generator) -> np.ndarray:
        if self.line is None:
            root = _ROOT_CD4[(self.crossings[who] <= time[:, None]).sum(axis=1)]
        else:
            root, noise = self.line[who, 0] + self.line[who, 1] * time, np.sqrt(6.605)
        return ((root + random.normal(0, noise, len(who)))[:, None] < _ROOT_EDGES).sum(axis=1)


def draw_courses(history: str, ages: np.ndarray, random: np.random.Generator) -> Courses:
    people = len(ages)
    if history == "cascade":
        return _cascade(ages, random)
    if history == "spectrum":
        return _spectrum(ages, random)
    # van Sighem and others (2015), and the UK back-calculation of Birrell and others (2012).
    primary, entry, stays = {
        "ecdc": (0.24, [0.58, 0.23, 0.16, 0.03], [6.37, 2.86, 3.54, 2.3]),
        "uk": (0.0, [1.0, 0, 0, 0], [2.56, 2.17, 2.16, 1.69]),
    }[history]
    skipped = np.arange(4) < random.choice(4, people, p=entry)[:, None]
    ends = random.exponential(primary, (people, 1)) + np.cumsum(
        random.exponential(stays, (people, 4)) * ~skipped, axis=1
    )
    return Courses(ends[:, :3], ends[:, 3])


def _spectrum(ages: np.ndarray, random: np.random.Generator) -> Courses:
    """Spectrum has no AIDS state. Here AIDS begins on leaving the band 100-199, by progression or by death."""

    def group(age: np.ndarray) -> np.ndarray:
        return np.searchsorted([25, 35, 45], age, side="right")

    shares = np.cumsum(_SPECTRUM_ENTRY, axis=1) / _SPECTRUM_ENTRY.sum(axis=1, keepdims=True)
    first = (random.random((len(ages), 1)) > shares[group(ages)]).sum(axis=1)
    time, ends = np.zeros(len(ages)), []
    for band in range(5):
        time = time + (band >= first) * random.exponential(1 / _SPECTRUM_RATES[group(ages + time), band])
        ends.append(time)
    return Courses(np.transpose([ends[0], ends[1], ends[3]]), ends[4])


def _cascade(ages: np.ndarray, random: np.random.Generator) -> Courses:
    """The CASCADE mixed model and time to AIDS of Pantazis and others, for European men, made linear in age."""
    effects = random.multivariate_normal([0, 0], [[27.36, -2.084], [-2.084, 1.415]], len(ages))
    line = np.transpose([23.85 - 0.032 * (ages - 30), -1.242 - 0.012 * (ages - 30)]) + effects
    crossings = np.maximum(line[:, :1] - _ROOT_EDGES, 0) / np.maximum(-line[:, 1:], 1e-6)
    aids = np.exp(3.08727 - 0.19848 - 0.014809 * ages) * random.weibull(1.8675, len(ages))
    return Courses(crossings, aids, line)

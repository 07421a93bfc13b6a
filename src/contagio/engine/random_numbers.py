"""A random stream for each run, fixed by the seed and the run's index alone (xoshiro256++, by Blackman and Vigna)."""

import math

import numpy as np
from numpy.typing import NDArray

from contagio.engine.native import in_place, inlined

Stream = NDArray[np.uint64]
_U = np.uint64
# So many layers of equal area cover the exponential density, if the lowest holds the tail from here on.
_LAYERS = 256
_TAIL_START = 7.69711747013105
# Below this mean, counting up through the chances is quicker than rejection, and never needs more terms than this.
_SMALL_MEAN = 12
_MOST_TERMS = 200
# Past this, the test of rejection loses its digits, and the normal curve is as good as exact.
_HUGE = 1e12


def _ziggurat() -> NDArray[np.float64]:
    """Each layer's width, from the lowest up."""
    area = (_TAIL_START + 1) * math.exp(-_TAIL_START)
    widths = [_TAIL_START + 1, _TAIL_START]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()
_HEIGHTS = np.exp(-_WIDTHS)


def key_of(seed: int) -> np.uint64:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@in_place
def begin(stream: Stream, key: np.uint64, run: int) -> None:
    """Each run takes four words of its own from one SplitMix64 sequence."""
    for index in range(4):
        word = key + _U(4 * run + index + 1) * _U(0x9E3779B97F4A7C15)
        word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
        stream[index] = word ^ (word >> _U(31))


@inlined
def _word(stream: Stream) -> np.uint64:
    a = stream[0]
    b = stream[1]
    c = stream[2]
    d = stream[3]
    word = a + d
    word = ((word << _U(23)) | (word >> _U(41))) + a
    c, d = c ^ a, d ^ b
    stream[0] = a ^ d
    stream[1] = b ^ c
    stream[2] = c ^ (b << _U(17))
    stream[3] = (d << _U(45)) | (d >> _U(19))
    return word


@inlined
def _share(word: np.uint64) -> float:
    return (np.int64(word >> _U(12)) + 0.5) * 2.0**-52


@inlined
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    return _share(_word(stream))


@inlined
def exponential(stream: Stream) -> float:
    """By Marsaglia and Tsang's ziggurat, which spares 98 draws in 100 a logarithm."""
    while True:
        word = _word(stream)
        layer = np.int64(word & _U(_LAYERS - 1))
        drawn = _share(word) * _WIDTHS[layer]
        if drawn < _WIDTHS[layer + 1]:
            return drawn
        if layer == 0:
            return _TAIL_START - math.log(uniform(stream))
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-drawn):
            return drawn


@in_place
def poisson(stream: Stream, mean: float) -> float:
    """By inversion for a small mean, and else by Hörmann's transformed rejection."""
    if mean > _HUGE:
        return np.rint(mean + math.sqrt(2 * mean * exponential(stream)) * math.cos(2 * math.pi * uniform(stream)))
    if mean < _SMALL_MEAN:
        count = 0.0
        chance = math.exp(-mean)
        left = uniform(stream) - chance
        while left > 0 and count < _MOST_TERMS:
            count += 1
            chance *= mean / count
            left -= chance
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, sure = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2)
    while True:
        u = uniform(stream) - 0.5
        v = uniform(stream)
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= sure:
            return count
        if count >= 0 and (edge >= 0.013 or v <= edge):
            hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b)
            if math.log(hat) <= count * math.log(mean) - mean - math.lgamma(count + 1):
                return count


@in_place
def binomial(stream: Stream, trials: float, chance: float) -> float:
    """By inversion for a small mean, and else by Hörmann's transformed rejection."""
    p = min(chance, 1 - chance)
    if trials <= 0 or p <= 0:
        return trials if chance >= 1 else 0.0
    odds = p / (1 - p)
    count = 0.0
    if trials > _HUGE:
        count = min(poisson(stream, trials * p), trials)
        count = np.rint(trials * p + (count - trials * p) * math.sqrt(1 - p))
        return count if p == chance else trials - count
    if trials * p < _SMALL_MEAN:
        share = math.exp(trials * math.log1p(-p))
        left = uniform(stream) - share
        while left > 0 and count < min(trials, _MOST_TERMS):
            count += 1
            share *= odds * (trials - count + 1) / count
            left -= share
        return count if p == chance else trials - count
    spread = math.sqrt(trials * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    mode = np.floor((trials + 1) * p)
    while True:
        u = uniform(stream) - 0.5
        v = uniform(stream)
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + trials * p + 0.5)
        if 0 <= count <= trials:
            if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                break
            height = (
                math.lgamma(mode + 1)
                + math.lgamma(trials - mode + 1)
                - math.lgamma(count + 1)
                - math.lgamma(trials - count + 1)
            )
            if math.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b)) <= height + (count - mode) * math.log(odds):
                break
    return count if p == chance else trials - count

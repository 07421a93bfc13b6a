"""A random stream for each run, fixed by the seed and the run's index alone (xoshiro256++, by Blackman and Vigna)."""

import math

import numpy as np
from numpy.typing import NDArray

from contagio.engine.native import in_place

Stream = NDArray[np.uint64]
_U = np.uint64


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


@in_place
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    word = a + d
    word = ((word << _U(23)) | (word >> _U(41))) + a
    c, d = c ^ a, d ^ b
    stream[0], stream[1], stream[2], stream[3] = a ^ d, b ^ c, c ^ (b << _U(17)), (d << _U(45)) | (d >> _U(19))
    return (np.int64(word >> _U(12)) + 0.5) * 2.0**-52


@in_place
def exponential(stream: Stream) -> float:
    return -math.log(uniform(stream))


@in_place
def poisson(stream: Stream, mean: float) -> float:
    """By inversion for a small mean, and else by Hörmann's transformed rejection."""
    if mean < 12:
        count, chance = 0.0, math.exp(-mean)
        left = uniform(stream) - chance
        while left > 0 and count < 200:
            count += 1
            chance *= mean / count
            left -= chance
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, sure = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= sure:
            return count
        if count >= 0 and (edge >= 0.013 or v <= edge):
            hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b)
            if math.log(hat) <= count * math.log(mean) - mean - math.lgamma(count + 1):
                return count

import numpy as np
import pytest
from scipy import stats

from contagio.engine.native import compiled
from contagio.engine.random_numbers import begin, exponential, key_of


@compiled
def waits(key, count):
    stream, drawn = np.empty(4, np.uint64), np.empty(count)
    begin(stream, key, 0)
    for index in range(count):
        drawn[index] = exponential(stream)
    return drawn


def test_waits_are_exponential_in_the_body_and_in_the_tail():
    drawn = waits(key_of(0), 2_000_000)
    assert stats.kstest(drawn, "expon").pvalue > 0.01
    assert stats.kstest(drawn[drawn > 7] - 7, "expon").pvalue > 0.01
    assert np.mean(drawn > 7) == pytest.approx(np.exp(-7), rel=0.08)

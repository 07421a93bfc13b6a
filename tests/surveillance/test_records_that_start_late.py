"""Case records hold no death of anyone diagnosed before them."""

import pytest

import contagio


@pytest.mark.parametrize("by", [None, "region"])
def test_those_diagnosed_earlier_die_at_the_assumed_rate(write, by):
    rows = [
        f"{year}-12-31,{'AIDS' if person < 20 else 'HIV'},{f'{year}-12-31' if person < 2 else ''},{'AB'[person % 2]}"
        for year in range(2015, 2021)
        for person in range(100)
    ]
    path = write("\n".join(["diagnosis_date,stage,death_date,region", *rows]))
    result = contagio.estimate(path, diagnosed_at_start=5000, by=by, forecast=0)
    last = (result.total if by else result).years[-1]
    assert last.living_with_hiv.value - last.undiagnosed.value == pytest.approx(5000 * 0.98**6 + 6 * 98, rel=2e-3)
    assert "cannot hold the deaths of those diagnosed before 2015" in " ".join(repr(result).split())

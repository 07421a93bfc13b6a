import pytest
from intake.layouts import random_case

import contagio

TABLES = 200


@pytest.mark.long
def test_known_counts_come_back_equal_from_any_layout(write):
    refused = 0
    for seed in range(TABLES):
        case = random_case(seed)
        try:
            rows = contagio.check(write(case.content, case.name)).counts
        except contagio.InputError:
            refused += 1
            continue
        assert {name: [row[name] for row in rows] for name in rows[0]} == {"year": case.years, **case.counts}, seed
    assert refused <= 0.05 * TABLES

"""What the report on a policy says that its cost is."""

import pytest

from contagio.policy.optimal_control import Asked
from contagio.policy.report.control import _meanings


@pytest.mark.parametrize(
    ("minimize", "final", "said"),
    [
        ("I", "0", 'The cost is "I", added up over time.'),
        ("0", "R", 'The cost is "R" at the end.'),
        ("I", "R", 'The cost is "I", added up over time, plus "R" at the end.'),
    ],
)
def test_the_running_cost_and_the_final_one_are_told_apart(minimize, final, said):
    assert list(map(str, _meanings(Asked(minimize, final, None, None)))) == [said]

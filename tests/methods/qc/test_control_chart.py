import pytest
from pytest import approx

from methods.qc.control_chart import control_chart

STEADY = [10.564, 9.436] * 10  # moving ranges of 1.128: a sigma of 1


def test_limits_come_from_the_first_twenty():
    chart = control_chart([*STEADY, 50])
    assert (chart.centre, chart.lower, chart.upper) == approx((10, 7, 13))


@pytest.mark.parametrize(
    ("later", "rules"),
    [
        ([12.99], []),
        ([13.01], ["beyond 3 sigma"]),
        ([6.99], ["beyond 3 sigma"]),
        ([12.1, 10, 12.1], ["2 of 3 beyond 2 sigma"]),
        ([12.1, 10, 7.9], []),
        ([11.1] * 3, []),
        ([11.1] * 4, ["4 of 5 beyond 1 sigma"]),
        ([10.1] * 7, []),
        ([10.1] * 8, ["8 in a row on one side"]),
    ],
)
def test_rules(later, rules):
    assert [violation.rule for violation in control_chart(STEADY + later).violations] == rules


@pytest.mark.parametrize("values", [[], [1], [2, 2, 2]])
def test_no_limits_without_scatter(values):
    assert control_chart(values).centre is None

import pytest

from methods.definition.rounding import Rounding


@pytest.mark.parametrize(
    ("value", "rule", "text"),
    [
        (0.125, {"decimals": 2}, "0.12"),
        (2.675, {"decimals": 2}, "2.68"),
        (0.005, {"decimals": 2}, "0.00"),
        (0.0095, {"decimals": 3}, "0.010"),
        (0.1 + 0.025 + 3e-17, {"decimals": 2}, "0.12"),
        (0.1449, {"decimals": 1}, "0.1"),
        (445, {"decimals": -1}, "440"),
        (455, {"decimals": -1}, "460"),
        (-0.001, {"decimals": 2}, "0.00"),
        (32.9969, {"significant": 3}, "33.0"),
        (999.5, {"significant": 3}, "1000"),
        (12345, {"significant": 3}, "12300"),
        (9.996, {"significant": 3}, "10.0"),
        (2, {"significant": 3}, "2.00"),
        (1.2e-7, {"significant": 2}, "0.00000012"),
    ],
)
def test_half_to_even_in_decimal_once(value, rule, text):
    assert Rounding(**rule).text(value) == text

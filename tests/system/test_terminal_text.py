import pytest

from sqgpc.system.terminal_text import harmless, readable_errors


@pytest.mark.parametrize(
    ("text", "encoding", "shown"),
    [
        ("F(x) − F* ≤ 2 ± 1", "cp1252", "F(x) - F* <= 2 ± 1"),
        ("F(x) − F* ≤ 2 ± 1", "ascii", "F(x) - F* <= 2 +- 1"),
        ("ρ‖ξ‖² Δxᵢ… 3 µs", "ascii", "rho||xi||^2 Deltax_i... 3 us"),
        ("┌─┬┐│┤━╸█", "cp1252", "+-++|+--#"),
        ("café й", "ascii", r"cafe \u0439"),
        ("a\udcff", "utf-8", r"a\udcff"),
    ],
)
def test_what_an_encoding_lacks(text, encoding, shown):
    assert text.encode(encoding, readable_errors()).decode(encoding) == shown


def test_only_control_codes_are_spelt_out():
    assert (
        harmless("東京\u3000\xa0\t\n\r\x1b[2J\u202e") == "東京\u3000\xa0\t\n" + r"\r\x1b[2J\u202e"
    )

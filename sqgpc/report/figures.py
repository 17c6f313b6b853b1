"""Numbers with the digits that their neighbours call for."""

import math


def figure(value: float, resolution: float) -> str:
    """`value` rounded to the leading digit of `resolution`, and no longer than that needs."""
    if not (math.isfinite(value) and 0 < resolution < math.inf):
        return f"{value:z.7g}"
    last = math.floor(math.log10(resolution) + 1e-9)
    if abs(value) < 10.0**last / 2 or not value:
        return "0"
    first = math.floor(math.log10(abs(value)))
    digits = min(max(1, first - last + 1), 15)
    return f"{value:.{max(digits, first + 1) if first < 7 else digits}g}"


def plus_or_minus(value: float, half_width: float, sign: str = "") -> str:
    """A mean and half its interval, to two digits of the latter."""
    if not 0 < half_width < math.inf:
        return f"{value:{sign}z.8g}"
    decimals = 1 - math.floor(math.log10(half_width))
    if 0 <= decimals <= 6:
        return f"{value:{sign}z.{decimals}f} ±{half_width:.{decimals}f}"
    if decimals < 0 and max(abs(value), half_width) < 1e7:
        return f"{value:{sign}z.0f} ±{half_width:.0f}"
    digits = math.floor(math.log10(max(abs(value), half_width))) + decimals + 1
    return f"{value:{sign}z.{min(digits, 10)}g} ±{half_width:.2g}"

"""Fitting text to a number of a terminal's cells."""

import unicodedata


def cells(text: str) -> int:
    """The width in a terminal, where an ideograph takes two cells and an accent none."""
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def cut(text: str, room: int) -> str:
    while cells(text) > room:
        text = text[:-2] + "…"
    return text


def cut_within(text: str, room: int) -> str:
    """Its end stays, as names that begin alike differ there."""
    if cells(text) <= room:
        return text
    end = cut(text[::-1], room // 2)[:-1][::-1]
    return cut(text, room - cells(end)) + end


def padded(text: str, width: int) -> str:
    return text + " " * (width - cells(text))


def right_aligned(text: str, width: int) -> str:
    return " " * (width - cells(text)) + text

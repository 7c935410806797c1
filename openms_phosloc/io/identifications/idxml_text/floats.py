"""Spells numbers as OpenMS does in idXML.

From 0.01 to 10,000 a number has 15 decimals. Any other has an exponent, and the fewest digits that tell it
from its neighbours. Python is slow at both, so the usual cases are worked out in arrays.
"""

import math

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints

_WORTH_ARRAYS = 300
_DECIMALS, _MOST_DIGITS = 15, 17
_SMALLEST, _LARGEST = 1e-250, 9000.0
"""Between these, no product overflows."""
_DOUBT = 1e-6
"""In units of the last digit. A case that is this close is left to Python."""
_POWERS = np.array([(float(10**n), float(10**n - int(float(10**n)))) for n in range(270)]).T
"""Each power of ten as the sum of two floats."""


def float_text(value: float) -> str:
    if not value or not math.isfinite(value):
        return float.__repr__(value).replace("nan", "NaN")
    if 0.01 <= abs(value) < 1e4:
        text = f"{value:.15f}".rstrip("0")
        return text + "0" * text.endswith(".")
    text = float.__repr__(value)
    if "e" not in text:
        text = f"{value:.{len(text.replace('.', '').strip('-0')) - 1}e}"
    return (text if "." in text else text.replace("e", ".0e")).replace("+", "")


def float_texts(given: Floats) -> list[str]:
    """`float_text` of each."""
    if len(given) < _WORTH_ARRAYS:
        return list(map(float_text, given.tolist()))
    is_usual = (given == 0) | ((np.abs(given) > _SMALLEST) & (np.abs(given) < _LARGEST))
    size = np.where(is_usual, np.abs(given), 1.0)
    is_small = (size > 0) & (size < 0.01)
    exponent = -np.floor(np.log10(np.where(is_small, size, 1.0))).astype(int)
    power = np.where(is_small, exponent + _MOST_DIGITS - 1, _DECIMALS)
    digits, rest = _scaled(size, power)
    is_usual &= np.abs(rest) < 0.5 - _DOUBT
    small = np.flatnonzero(is_small)
    digits[small], is_clear = _shortened(size[small], power[small], digits[small], rest[small])
    is_usual[small] &= is_clear
    texts = _written(np.signbit(given), digits, is_small, exponent)
    for index in np.flatnonzero(~is_usual).tolist():
        texts[index] = float_text(float(given[index]))
    return texts


def _scaled(size: Floats, power: Ints) -> tuple[Ints, Floats]:
    """The whole number nearest to size * 10**power, and what remains, by Dekker's exact product."""
    factor, remainder = _POWERS.take(power, axis=1)
    (a, b), (c, d), product = _halves(size), _halves(factor), size * factor
    whole = np.rint(product)
    rest = a * c - product + a * d + b * c + b * d + size * remainder + (product - whole)
    return whole.astype(int) + np.rint(rest).astype(int), rest - np.rint(rest)


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Two floats of 26 bits each that add up to the value."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


def _shortened(size: Floats, power: Ints, digits: Ints, rest: Floats) -> tuple[Ints, Bools]:
    """17 digits, rounded to 16 or 15 where that still means the same float; and whether that is certain."""
    fraction, scale = np.frexp(size)
    reach = np.ldexp(_POWERS[0].take(power), scale - 54)
    # A power of two is nearer to the float below it than to the one above.
    shortest, is_clear = digits, fraction != 0.5
    for step in (10, 100):
        below = digits // step * step
        excess = digits - below + rest
        gap = np.minimum(np.abs(excess), step - excess)
        shortest = np.where(gap < reach, below + step * (excess > step / 2), shortest)
        is_clear &= (np.abs(gap - reach) > _DOUBT) & (np.abs(excess - step / 2) > _DOUBT)
    return shortest, is_clear & (digits >= 10 ** (_MOST_DIGITS - 1)) & (shortest < 10**_MOST_DIGITS)


def _written(is_negative: Bools, digits: Ints, is_small: Bools, exponent: Ints) -> list[str]:
    """Each number gets a column of characters, of which those that it does not need are left out."""
    unit = np.where(is_small, 10 ** (_MOST_DIGITS - 1), 10**_DECIMALS)
    whole = digits // unit
    decimals = (digits - whole * unit) * np.where(is_small, 1, 10)
    before, after, power = _digits(whole, 4), _digits(decimals, _MOST_DIGITS - 1), _digits(exponent, 3)
    for unneeded in (before[:-1], after[:0:-1], power[:1]):
        is_needed = np.zeros(len(digits), bool)
        for row in unneeded:
            is_needed |= row != ord("0")
            row *= is_needed
    always = np.ones(len(digits), bool)
    minus, point, letter, sign, space = (
        is_there.view(np.uint8) * np.uint8(ord(character))
        for is_there, character in zip(
            (is_negative, always, is_small, is_small, always), "-.e- ", strict=True
        )
    )
    characters = np.vstack([minus, before, point, after, letter, sign, power * is_small, space])
    return characters.T.tobytes().translate(None, b"\0").decode().split()


def _digits(numbers: Ints, count: int) -> Ints:
    """[place, number]: the characters of the last digits."""
    characters = np.empty((count, len(numbers)), np.uint8)
    for row in characters[::-1]:
        higher = numbers // 10
        row[:], numbers = numbers - higher * 10, higher
    return characters + np.uint8(ord("0"))

"""Reading a line of plain decimal numbers, several times as fast as NumPy does.

Up to 15 digits and a power of 22 give the nearest float. Anything longer is within two roundings.
"""

import numpy as np

from nbhom._jit import Indices, Record, multiply_add, strict_kernel

from .layout import Inspector, ReadDecimals

ZERO, POINT, PLUS, MINUS, SMALL_E, CAPITAL_E, SPACE = map(ord, "0.+-eE ")
# A whole number below this can take one more digit.
ROOM = 10**17
# Ten to this power is still a float exactly; and no float has a larger power than the second.
EXACT_POWER, MOST_POWER = 22, 400


class Cursor(Record):
    """A place in a text, and the whole number that the digits just read make."""

    words: Indices
    place: int
    letter: int
    whole: int
    dropped: int  # digits for which it had no room

    def advance(self) -> None:
        """Go on to the next byte."""
        self.letter = (self.words[self.place >> 3] >> ((self.place & 7) << 3)) & 255
        self.place += 1

    def skip(self, letter: int) -> bool:
        """Pass over this letter if it comes next, and return whether it did."""
        is_next = self.letter == letter
        if is_next:
            self.advance()
        return is_next

    def read_sign(self) -> int:
        """Return -1 or 1, and pass over any sign."""
        return 1 if self.skip(PLUS) or not self.skip(MINUS) else -1

    def read_digits(self) -> int:
        """Append the digits that come next to `whole`, and return how many there were."""
        start = self.place
        while ZERO <= self.letter <= ZERO + 9:
            if self.whole < ROOM:
                self.whole = 10 * self.whole + self.letter - ZERO
            else:
                self.dropped += 1
            self.advance()
        return self.place - start


@strict_kernel
def _scaled(whole: int, power: int) -> float:
    """Return a whole number times ten to a power."""
    value = float(whole)
    rest = float(whole - int(value))
    while power != 0:
        factor, count = 1.0, min(abs(power), EXACT_POWER)
        for _ in range(count):
            factor *= 10.0
        if power > 0:
            value, power = multiply_add(value, factor, rest * factor), power - count
        else:
            quotient = value / factor
            if rest != 0.0:
                quotient += (multiply_add(-quotient, factor, value) + rest) / factor
            value, power = quotient, power + count
        rest = 0.0
    return value


@strict_kernel
def _read_number(text: Cursor) -> float:
    """Return the number that comes next, or NaN."""
    sign = text.read_sign()
    text.whole = text.dropped = 0
    before = text.read_digits()
    after = text.read_digits() if text.skip(POINT) else 0
    whole, power = text.whole, text.dropped - after
    if text.skip(SMALL_E) or text.skip(CAPITAL_E):
        direction, text.whole = text.read_sign(), 0
        if text.read_digits() == 0:
            return np.nan
        power += direction * text.whole
    return sign * _scaled(whole, power) if before + after and abs(power) < MOST_POWER else np.nan


@strict_kernel
def read_decimals(_: Inspector, request: ReadDecimals) -> bool:
    """Do what `ReadDecimals` says."""
    text, numbers = Cursor(), request.numbers
    text.words = request.words
    text.advance()
    for k in range(numbers.size):
        if not text.skip(request.delimiter):
            return False
        text.skip(SPACE)
        numbers[k] = 0.0 if text.letter == request.delimiter else _read_number(text)
        if not abs(numbers[k]) < np.inf:
            return False
    return text.letter == 0

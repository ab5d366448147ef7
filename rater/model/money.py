"""Exact money: integers of minor units inside, decimal strings outside."""

from decimal import Decimal
from functools import lru_cache

# A rate may be finer than the currency (0.132 Ft, $0.0125), so rates count millionths of a minor unit.
RATE_DECIMALS = 6
RATE_SCALE: int = 10**RATE_DECIMALS


def half_up(numerator: int, denominator: int) -> int:
    """The nearest integer to a fraction. Halves go away from zero, so a refund mirrors its charge."""
    if numerator < 0:
        return -half_up(-numerator, denominator)
    return (2 * numerator + denominator) // (2 * denominator)


def scaled(amount: Decimal, decimals: int) -> int:
    """`amount` counted in units of its last permitted decimal. Never rounds."""
    if not amount.is_finite() or not -30 < amount.adjusted() < 10:
        raise ValueError(f"{amount} is not a usable amount")
    numerator, denominator = amount.as_integer_ratio()
    units, rest = divmod(numerator * 10**decimals, denominator)
    if rest:
        raise ValueError(f"{amount} has more than {decimals} decimals")
    return int(units)


class Currency:
    def __init__(self, code: str, decimals: int, due_decimals: int) -> None:
        self.code = code
        self.decimals = decimals
        self._due_step: int = 10 ** (decimals - due_decimals)
        self.text = lru_cache(maxsize=1 << 15)(self._text)
        self.zero = self._text(0)

    def minor_units(self, amount: Decimal) -> int:
        return scaled(amount, self.decimals)

    def rate_units(self, rate: Decimal) -> int:
        return scaled(rate, self.decimals + RATE_DECIMALS)

    def rate_text(self, rate: Decimal) -> str:
        """As printed in the price list, padded to the currency's decimals."""
        whole, _, fraction = f"{rate:f}".partition(".")
        return f"{whole}.{fraction.ljust(self.decimals, '0')}".rstrip(".")

    def parse(self, text: str) -> int:
        """The reverse of `text`."""
        return int(text.replace(".", ""))

    def due(self, total: int) -> int:
        """A total rounded to what can be paid."""
        return half_up(total, self._due_step) * self._due_step

    def _text(self, amount: int) -> str:
        if not self.decimals:
            return str(amount)
        digits = str(abs(amount)).zfill(self.decimals + 1)
        return f"{'-' * (amount < 0)}{digits[: -self.decimals]}.{digits[-self.decimals :]}"

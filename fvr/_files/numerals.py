"""Numbers as people write them: with separators, currencies, percent signs and brackets."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

_DIGITS = r"(?:[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:{_DIGITS.format(mark=mark, other=other)})(?:[eE][-+]?\d+)?"
        r"|(?ai:inf|infinity))",
    )
    for mark, other in (".,", ",.")
}
_SYMBOL = r"[$¢£¥฿\u20a0-\u20c0]"
# Codes that are also words, such as ALL, PEN and TOP, more often name the levels of a factor.
_CURRENCY = (
    r"AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HUF|IDR|ILS|INR|ISK|"
    r"JPY|KES|KRW|LKR|MXN|MYR|NGN|NOK|NZD|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|"
    r"TZS|UAH|UGX|USD|VND|ZAR|S?Fr\.|Rs\.?|Rp|kr\.?|zł|Kč|Ft|lei"
)
_SIGN = rf"%|(?:[A-Z]{{1,3}}|Mex)?{_SYMBOL}"
_UNIT_FIRST = re.compile(rf"([-+]?) ?({_SIGN}|(?:{_CURRENCY})(?=[ (]|\d+[.,'\u2019]\d)) ?(.+)")
_UNIT_LAST = re.compile(rf"(.*[\d.,)]) ?({_SIGN}|{_CURRENCY}|円|元)")
_ANY_SIGN = re.compile(rf" ?(?:{_SIGN}) ?")
_ROUGH_NUMBER = re.compile(r"[-+<>~(=\"' ]*[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?[-*)\"]*", re.IGNORECASE)


class Numeral(NamedTuple):
    digits: str  # with their sign and separators
    unit: str = ""
    is_bracketed: bool = False  # as accountants write a loss


def clean(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).replace("\u2212", "-").split())


def _unbracketed(text: str) -> str:
    return text[1:-1].strip() if text[:1] == "(" and text[-1:] == ")" else text


def numeral(text: str) -> Numeral:
    """Take off a unit at either end, and brackets inside or outside it."""
    if text[:1].isdigit() and text[-1:].isdigit():
        return Numeral(text)
    inner = _unbracketed(text)
    first, last = _UNIT_FIRST.fullmatch(inner), _UNIT_LAST.fullmatch(inner)
    if first:
        marked, unit = first[1] + first[3], first[2]
    elif last:
        marked, unit = last[1], last[2]
    else:
        marked, unit = inner, ""
    digits = _unbracketed(marked) if inner == text else marked
    is_bracketed = inner != text or digits != marked
    return Numeral(f"-{digits}" if is_bracketed else digits, unit, is_bracketed)


def number(text: str, decimal: str) -> float | None:
    digits, unit, _ = numeral(text)
    if not _NUMBER[decimal].fullmatch(digits):
        return None
    kept = "".join(c for c in digits if c.isalnum() or c in f"+-{decimal}")
    return float(kept.replace(decimal, ".")) / (100 if unit == "%" else 1)


def names_currency(text: str) -> bool:
    return any(map(str.isalpha, numeral(text).unit))


def looks_like_number(text: str) -> bool:
    return any(map(_ROUGH_NUMBER.fullmatch, (_ANY_SIGN.sub("", text), numeral(text).digits)))


def has_mark(cell: str) -> bool:
    """Whether a cell is a number with a point or a comma, and so bears on the decimal mark."""
    if "," not in cell and "." not in cell:
        return False
    digits = numeral(clean(cell)).digits
    return any(pattern.fullmatch(digits) for pattern in _NUMBER.values())


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that more cells need. A cell such as 1,234 can be read with either."""
    votes, doubtful = Counter({".": 0, ",": 0}), []
    for text in (numeral(clean(cell)).digits for cell in cells if "," in cell or "." in cell):
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        votes.update(marks if len(marks) == 1 else [])
        if len(marks) == 2:
            doubtful.append(text)
    open_cases = [text for text in doubtful if "," in text or delimiter == ";"]
    if open_cases and not votes.total():
        raise ValueError(
            f"The number {open_cases[0]} may have a decimal mark or a thousands separator. "
            "Say which the file has with --decimal . or --decimal ,"
        )
    return votes.most_common(1)[0][0]


def same_number(texts: Iterable[str], decimal: str) -> tuple[str, str] | None:
    """Two codes that only their text tells apart, such as 1.1 and 1.10. 1 and 1.0 are one code."""
    seen: dict[float, str] = {}
    for text in texts:
        value = number(text, decimal)
        if value is not None:
            other = seen.setdefault(value, text)
            if _without_zero_fraction(other, decimal) != _without_zero_fraction(text, decimal):
                return other, text
    return None


def _without_zero_fraction(text: str, decimal: str) -> str:
    whole, _, fraction = text.partition(decimal)
    return text if fraction.strip("0") else whole

"""What the text in a cell says: a number, a neuron's position in its population, or its name.

A long number from a database is a name too. As a float it would lose its last digits.
"""

import math
import re
import unicodedata
from collections.abc import Sequence

from stdp_assemblies.config.fields import parse_number
from stdp_assemblies.config.populations import MAX_POPULATION

# What spreadsheets and data frames write for a lost value.
_MISSING = re.compile(r"(?i)|#.*|nan|na|n/a|<na>|null|none|-|\?")
_LONG_NUMBER = re.compile(r"\d+|(\d{1,15})\.0*")
_SPREADSHEET_DIGITS = 15


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\.?\d[\d.,' ]*(e[-+]?\d+)?", cell, re.I))


def number(text: str) -> float:
    """NaN if it is none. A comma is a decimal comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        value = parse_number(text.replace(",", "."))
        return math.nan if isinstance(value, str) else value


def is_name(text: str) -> bool:
    value = number(text)
    if math.isnan(value):
        return not (_MISSING.fullmatch(text) or re.fullmatch(r"[1-9]\d?[' ]\d{3}", text))
    return value >= MAX_POPULATION


def as_name(text: str) -> str:
    """The one spelling of a name that a file or a group may write in several ways."""
    digits = _LONG_NUMBER.fullmatch(text := text.strip())
    return (digits[1] or text) if digits else unicodedata.normalize("NFC", text)


def _why_no_name(text: str) -> str:
    """An addition to a refusal, for a mark of a lost value that looks like a name."""
    is_mark = text.isalpha() and _MISSING.fullmatch(text)
    return f". {text} marks a lost value, so rename a neuron of that name" if is_mark else ""


def name_fault(text: str) -> str:
    """Why this cannot be a neuron's name, if so."""
    if _MISSING.fullmatch(text):
        return "give the neuron's name, or delete the row" + _why_no_name(text)
    if "\ufffd" in text:
        return "this is not valid Unicode; save the file as UTF-8"
    if not text.isprintable():
        return "a name cannot hold line breaks, tabs or other control characters"
    if re.fullmatch(r"\d([.,]\d+)?e\+\d+|\d{16,}[.,]0*", text, re.I):
        return "this identifier was rounded like a number; export the column again, as text"
    return ""


def name_doubts(names: Sequence[str]) -> list[str]:
    doubts, by_case = [], dict[str, str]()
    for name in names:
        if (other := by_case.setdefault(name.casefold(), name)) != name:
            doubts.append(f'"{other}" and "{name}" differ only in case, and are two neurons')
            break
    tails = [name[_SPREADSHEET_DIGITS:] for name in names if name.isdecimal()]
    if any(tails) and not "".join(tails).strip("0"):
        doubts.append(
            f"all identifiers end in zeros after {_SPREADSHEET_DIGITS} digits; if a spreadsheet"
            " has rounded them, different neurons are taken for one"
        )
    return doubts


def positions(texts: Sequence[str], decimal_comma: bool, doubts: list[str]) -> list[float]:
    """The numbers that the distinct cells of one column hold, and NaN for any other text."""
    # 1,000 is a thousand, except where the whole column has three decimals, as 0,000 shows.
    grouped = not any(re.fullmatch(r"(0|\d{3,}),000", text) for text in texts if "," in text)
    pointed = [text for text in texts if text.endswith(".000")]
    if pointed and any(map(str.isdecimal, texts)):
        doubts.append(
            f"neuron {pointed[0]} is read as {pointed[0][:-4]}; for thousands, drop the point"
        )

    def position(text: str) -> float:
        if grouped and re.fullmatch(r"[1-9]\d?[,' ]\d{3}", text):
            return float(text[:-4] + text[-3:])
        return number(text) if decimal_comma or "," not in text else math.nan

    return [position(text) for text in texts]


def position_fault(text: str, value: float) -> str:
    """Why this cannot be a neuron's position, if so."""
    if is_name(text):
        return "most neurons in this file are numbered from 0; number all of them, or name all"
    if value.is_integer() and value > -MAX_POPULATION:
        return ""
    if re.fullmatch(r"[1-9]\d?\.\d{3}", text):
        return "give a whole number, without a thousands separator"
    return "give a whole number" + _why_no_name(text)

"""Find the header of an edge list: where it stands, its separator, and the columns it names."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.files.file_types import AS_SPARSE, refuse_other_text, unread_type

# A spreadsheet's error values, such as #N/A and #REF!, stand for lost data and are no comments.
COMMENT = r'[ \t]*"?#(?!N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t|])'
# In each list, the earlier names win.
_END_NAMES = (("pre", "post"), ("source", "target"), ("from", "to"))
_WEIGHT_NAMES = ("weight", "weights", "w")
_SEPARATORS = ",;\t| "
_SEARCHED_BYTES = 1_000_000
_MOST_CANDIDATES = 100
# A table of numbers that is wider than this is no edge list.
_MOST_COLUMNS = 12


class Header(NamedTuple):
    line: int  # counted from 1
    separator: str  # of the rows below it
    names: list[str]
    used: dict[str, int]  # the columns of "pre", "post" and, if there is one, "weight"
    doubts: tuple[str, ...] = ()


def split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\.?\d[\d.,' ]*(e[-+]?\d+)?", cell, re.I))


def _is_data(line: str) -> bool:
    return bool(line.strip(_SEPARATORS + '"')) and not re.match(COMMENT, line)


def _readings(line: str, number: int, below: str) -> Iterator[tuple[tuple[int, ...], Header]]:
    """Each way to take a line for the header, with a rank: titles mention pre and post too."""
    commented = bool(re.match(r"\s*#", line))
    line = re.sub(r"^\s*#+ *(\w+: )?", "", line)
    for separator in _SEPARATORS:
        names = split(line.rstrip(" "), separator)
        lower = [name.lower() for name in names]
        ends = next((pair for pair in _END_NAMES if {*pair} <= {*lower}), None)
        if ends is None:
            continue
        used = {"pre": lower.index(ends[0]), "post": lower.index(ends[1])}
        may_be_prose = separator == " " and (commented or ends != _END_NAMES[0])
        if may_be_prose and abs(used["pre"] - used["post"]) > 1:
            continue
        in_rows = separator
        if commented and separator not in below:
            # numpy.savetxt writes the header as it is given, whatever separates the numbers.
            in_rows = next((each for each in ";\t|, " if each in below), separator)
        cells = split(below, in_rows)
        if commented and below and len(cells) < len(names):
            continue
        fits = all(k < len(cells) and is_number(cells[k]) for k in used.values())
        if weight := next((name for name in _WEIGHT_NAMES if name in lower), None):
            used["weight"] = lower.index(weight)
        rank = fits, not commented, separator != " ", -_END_NAMES.index(ends), number
        yield rank, Header(number, in_rows, names, used)


def _is_no_prose(header: Header) -> bool:
    return header.separator != " " or len(header.names) == len(header.used)


def _is_dense_matrix(rows: list[str], line_count: int) -> bool:
    """Labels may stand above it and in its first column."""
    for separator in _SEPARATORS:
        cells = split(rows[min(2, len(rows) - 1)].strip(" "), separator)[1:]
        if len(cells) > 2 and all(is_number(cell) or not cell for cell in cells):
            return len(cells) > _MOST_COLUMNS or 0 <= line_count - len(cells) <= 2
    return False


def _refuse_without_header(text: bytes, lines: list[str]) -> NoReturn:
    rows = [line for line in lines if _is_data(line)]
    if not rows:
        raise ConfigError("it has no synapses")
    if re.search("[\0-\x08]", "".join(rows[:20])):
        raise ConfigError("it is a binary file of an unknown type; give a CSV, .npz or .mtx file")
    refuse_other_text("\n".join(lines[:20]))
    is_whole = len(text) <= _SEARCHED_BYTES
    if _is_dense_matrix(rows, len(rows) if is_whole else text.count(b"\n")):
        raise unread_type("a dense matrix as text", AS_SPARSE)
    raise ConfigError(
        "a first row must name the columns pre and post (or source and target, or from and to),"
        f' and optionally weight; the file begins with "{rows[0].strip()[:60]}"'
    )


def find_header(text: bytes) -> Header:
    """`text` is UTF-8. Titles, comments and empty rows may stand above the header."""
    lines = text[:_SEARCHED_BYTES].decode(errors="replace").split("\n")
    mention = re.compile("|".join(rf"\b{pre}\b" for pre, _ in _END_NAMES), re.I)
    candidates = [k for k, line in enumerate(lines) if mention.search(line)]
    readings: list[tuple[tuple[int, ...], Header]] = []
    for index in candidates[:_MOST_CANDIDATES]:
        below = next(filter(_is_data, lines[index + 1 :]), "")
        readings += (own := list(_readings(lines[index], index + 1, below)))
        # A header further down would leave out the synapses above it.
        if _is_data(lines[index]) and any(rank[0] or _is_no_prose(each) for rank, each in own):
            break
    if not readings:
        _refuse_without_header(text, lines)
    _, header = max(readings, key=lambda reading: reading[0])
    lower = [name.lower() for name in header.names]
    for column in header.used.values():
        if lower.count(lower[column]) > 1:
            raise ConfigError(f"row {header.line}: two columns are named {lower[column]}; keep one")
    for number, line in enumerate(lines[: header.line - 1], 1):
        cells = split(line, header.separator)
        if len(cells) == len(header.names) and all(map(is_number, cells)):
            doubt = f"row {number} holds numbers and stands above the header, so it is not read"
            return header._replace(doubts=(doubt,))
    return header

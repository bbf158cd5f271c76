"""Synapses from an edge list: a table as text, with one row for each synapse."""

import contextlib
import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stdp_assemblies.config.fields import parse_number
from stdp_assemblies.config.reading import decode
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.files.edge_header import COMMENT, Header, find_header, is_number, split
from stdp_assemblies.model.files.edge_table import Edges

_CELLS_AT_ONCE = 300_000
# Anything larger is an identifier from a database, and no position in a network.
_LARGEST_NEURON = 10**9
_ENDS = ("pre", "post")

Cells = NDArray[np.object_]


def _rows_below(header: Header, text: bytes) -> bytes:
    """Under a plain header, and with comments emptied, so that every row keeps its number."""
    start = 0
    for _ in range(header.line):
        start = text.find(b"\n", start) + 1 or len(text)
    if (zero := text.find(b"\0", start)) >= 0:
        row = text.count(b"\n", 0, zero) + 1
        raise ConfigError(f"row {row}: it holds zero bytes, so the file is damaged; save it again")
    columns = header.separator.join(map(str, range(len(header.names))))
    body = b"".join([columns.encode(), b"\n", memoryview(text)[start:]])
    return re.sub(rb"\n%b.*" % COMMENT.encode(), b"\n", body) if b"#" in body else body


def _require_whole_rows(header: Header, body: bytes) -> None:
    """Refuse what pandas would pass over: surplus cells, and quotes that swallow later rows."""
    width, separator = len(header.names), itertools.repeat(header.separator.encode())
    if b'"' not in body and max(map(bytes.count, io.BytesIO(body), separator)) < width:
        return
    # An open quote runs into this last line.
    end_mark = "\0"
    lines = itertools.chain(map(bytes.decode, io.BytesIO(body)), ["\n", end_mark])
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    open_quote = "a quote opens here and is not closed in this row; close or delete it"
    row, lines_read = header.line - 1, 0
    try:
        for row, cells in enumerate(reader, header.line):
            if reader.line_num > lines_read + 1:
                inside = [line for cell in cells for line in cell.split("\n")[1:]]
                if end_mark in inside or any(_is_synapse(header, line) for line in inside):
                    raise ConfigError(f"row {row}: {open_quote}")
            if len(cells) > width and "".join(cells[width:]).strip():
                raise ConfigError(f"row {row}: more cells than columns; is there a decimal comma?")
            lines_read = reader.line_num
    except csv.Error:  # a cell has outgrown the reader's limit
        raise ConfigError(f"row {row + 1}: {open_quote}") from None


def _is_synapse(header: Header, line: str) -> bool:
    cells = split(line, header.separator)
    return all(
        header.used[end] < len(cells) and is_number(cells[header.used[end]]) for end in _ENDS
    )


def _chunks(header: Header, body: bytes) -> Iterator[tuple[NDArray[np.int64], Cells]]:
    """The numbers of rows in the file, and their cells [row, column]. Empty rows are left out."""
    try:
        for chunk in pd.read_csv(
            io.BytesIO(body),
            sep=header.separator,
            usecols=range(len(header.names)),
            index_col=False,
            # As text: pandas would round long identifiers, and the last digit of a weight.
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            chunksize=_CELLS_AT_ONCE // len(header.names) + 1,
        ):
            cells = chunk.to_numpy()
            filled = cells[:, header.used["pre"]] >= "!"  # the first character that is no space
            filled[~filled] = [bool("".join(row).strip()) for row in cells[~filled]]
            yield chunk.index.to_numpy()[filled] + header.line + 1, cells[filled]
    except pd.errors.ParserError as error:
        raise ConfigError(f"not a CSV file ({str(error).strip()})") from None


def _number(text: str) -> float:
    """NaN if it is none. A comma is a decimal comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        value = parse_number(text.replace(",", "."))
        return math.nan if isinstance(value, str) else value


def _neuron(text: str, decimal_comma: bool, grouped_thousands: bool) -> float:
    if grouped_thousands and re.fullmatch(r"[1-9]\d?[,' ]\d{3}", text):
        return float(text[:-4] + text[-3:])
    return _number(text) if decimal_comma or "," not in text else math.nan


def _remedy_for_neuron(text: str, value: float) -> str:
    if abs(value) > _LARGEST_NEURON:
        return "long identifiers are not read, so number the neurons from 0"
    if math.isnan(value) and re.search(r"^[^#]*[^\W\d]", text) and text.lower() != "nan":
        return "names of neurons are not read, so number the neurons from 0"
    if re.fullmatch(r"[1-9]\d?\.\d{3}", text):
        return "give a whole number, without a thousands separator"
    return "give a whole number"


def _neurons(cells: Cells, separator: str, doubts: list[str]) -> NDArray[np.float64]:
    """NaN where a cell holds no number."""
    with contextlib.suppress(ValueError, OverflowError):
        return cells.astype(np.int64).astype(float)
    codes, distinct = pd.factorize(cells)
    texts = [each.strip() for each in distinct]
    # 1,000 is a thousand, except where the whole column has three decimals, as 0,000 shows.
    grouped = not any(re.fullmatch(r"(0|\d{3,}),000", text) for text in texts if "," in text)
    pointed = [text for text in texts if text.endswith(".000")]
    if pointed and any(map(str.isdecimal, texts)):
        doubts.append(
            f"neuron {pointed[0]} is read as {pointed[0][:-4]}; for thousands, drop the point"
        )
    return np.array([_neuron(text, separator != ",", grouped) for text in texts])[codes]


def _weights(cells: Cells) -> NDArray[np.float64]:
    """NaN where a cell holds no number."""
    try:
        return cells.astype(float) + 0.0  # −0.0 becomes 0.0
    except ValueError:
        return np.array([_number(cell) for cell in cells]) + 0.0


def _column(
    header: Header, role: str, rows: NDArray[np.int64], cells: Cells, doubts: list[str]
) -> NDArray[np.float64]:
    """The numbers of the column for "pre", "post" or "weight"."""
    name, texts = header.names[header.used[role]], cells[:, header.used[role]]
    if role == "weight":
        values = _weights(texts)
        bad = ~np.isfinite(values)
    else:
        values = _neurons(texts, header.separator, doubts)
        bad = ~(abs(values) <= _LARGEST_NEURON) | (values != np.floor(values))
    if bad.any():
        first = int(bad.argmax())
        text = texts[first].strip()
        remedy = "give a number" if role == "weight" else _remedy_for_neuron(text, values[first])
        raise ConfigError(f"row {rows[first]}: {name} = {text[:60] or '(empty)'}; {remedy}")
    return values


def read_edge_list(raw: bytes) -> Edges:
    text = decode(raw).encode()
    header = find_header(text)
    body = _rows_below(header, text)
    del text
    _require_whole_rows(header, body)
    names, used, doubts = header.names, header.used, [*header.doubts]
    # Filled in place, since joining pieces would need the memory twice.
    most, count = body.count(b"\n"), 0
    columns: dict[str, NDArray[Any]] = {
        role: np.empty(most, float if role == "weight" else np.int64) for role in used
    }
    list_rows, present = np.empty(most, np.int32), [bool(name) for name in names]
    for rows, cells in _chunks(header, body):
        part = slice(count, count + rows.size)
        list_rows[part], count = rows, part.stop
        for role, values in columns.items():
            values[part] = _column(header, role, rows, cells, doubts)
        present = [seen or any(map(str.strip, cells[:, k])) for k, seen in enumerate(present)]
    return Edges(
        pre=columns["pre"][:count],
        post=columns["post"][:count],
        weight=columns["weight"][:count] if "weight" in used else None,
        direction=f'from the column "{names[used["pre"]]}" to the column "{names[used["post"]]}"',
        list_rows=list_rows[:count],
        unused_columns=tuple(
            name or f"unnamed column {k + 1}"
            for k, name in enumerate(names)
            if present[k] and k not in used.values()
        ),
        doubts=tuple(dict.fromkeys(doubts)),
    )

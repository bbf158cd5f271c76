"""Synapses from a dense matrix as text. Labels may stand above it and in its first column."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.files import neuron_ids
from stdp_assemblies.model.files.edge_header import folded, is_data, split
from stdp_assemblies.model.files.edge_matrix import matrix_edges
from stdp_assemblies.model.files.edge_table import Edges
from stdp_assemblies.model.files.neuron_ids import is_number
from stdp_assemblies.model.files.source import Source

# A table that is no wider could be an edge list: pre, post and weight.
_LIST_WIDTH = 3


class _Layout(NamedTuple):
    separator: str
    lines: list[tuple[int, str]]  # the matrix's rows, each with its number in the file
    width: int  # without the labels
    column_labels: list[str]
    has_row_labels: bool


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _separator(line: str) -> str | None:
    """The one that gives a row of numbers, after a first cell that may be a label."""
    for separator in ";\t|, ":
        cells = split(line.strip(" "), separator)[1:]
        numbers = (is_number(cell) and " " not in cell for cell in cells if cell)
        if cells and all(numbers):
            return separator
    return None


def _layout(text: bytes) -> _Layout | None:
    lines = [each for each in enumerate(text.decode().split("\n"), 1) if is_data(each[1])]
    # The middle of the file is clear of titles and footnotes.
    middle = lines[len(lines) // 2][1] if lines else ""
    if not (separator := _separator(middle)):
        return None
    row = split(middle.strip(" "), separator)
    for index, (_, line) in enumerate(lines):
        top = split(line.strip(" "), separator)
        is_title = not (0 <= len(row) - len(top) <= 1 or all(map(is_number, top)))
        if not is_title and sum(map(bool, top)) > 1:
            lines = lines[index:]
            break
    else:
        return None
    is_labelled_row = not is_number(row[0])
    if len(top) < len(row):  # R writes no cell above the row labels
        top = ["", *top]
    has_words = any(cell and not is_number(cell) for cell in top[1:])
    # Above numbered rows, a first cell that is no number leaves the others to be labels too.
    are_distinct = len({*_trimmed(top)[1:]}) == len(_trimmed(top)[1:])
    has_corner = not is_number(top[0]) and not is_labelled_row and are_distinct
    counts_columns = top == [*map(str, range(len(lines) - 1))]
    has_row_labels = has_corner or is_labelled_row
    cells = _trimmed(top[has_row_labels:])
    if has_corner or counts_columns or has_words or (is_labelled_row and not top[0]):
        return _Layout(separator, lines[1:], len(cells), cells, has_row_labels)
    return _Layout(separator, lines, len(cells), [], has_row_labels)


def _entries(layout: _Layout) -> tuple[sparse.coo_array, list[str]]:
    """The matrix and its row labels. Between labels, an empty cell is no synapse."""
    rows, labels, width = [], [], layout.width
    empty = "0" if layout.column_labels else ""
    for number, line in layout.lines:
        cells = split(line.strip(" "), layout.separator)
        labels += cells[: layout.has_row_labels]
        cells = cells[layout.has_row_labels :]
        if len(cells) < width or any(cells[width:]):
            count = len(_trimmed(cells))
            raise ConfigError(f"row {number}: {count} entries, and the matrix has {width} columns")
        value = {cell: neuron_ids.number(cell or empty) for cell in dict.fromkeys(cells[:width])}
        if bad := [cell or "(empty)" for cell in value if not np.isfinite(value[cell])]:
            raise ConfigError(f"row {number}: an entry is {bad[0][:60]}; give a number, or 0")
        rows.append(sparse.coo_array([[value[cell] for cell in cells[:width]]]))
    return sparse.coo_array(sparse.vstack(rows)), labels


def _names(labels: list[str]) -> tuple[str, ...]:
    """Empty, if the labels only count from 0."""
    if labels == [*map(str, range(len(labels)))]:
        return ()
    names = tuple(map(neuron_ids.as_name, labels))
    for name, count in Counter(names).items():
        if fault := neuron_ids.name_fault(name) or "it stands twice; keep one" * (count > 1):
            raise ConfigError(f"the label {name[:60]!r}: {fault}")
    return names


def _can_be_matrix(layout: _Layout, source: Source) -> bool:
    """Otherwise it is more likely an edge list whose header is missing or unknown."""
    is_square, is_wide = len(layout.lines) == layout.width, layout.width > _LIST_WIDTH
    rows = [split(line.strip(" "), layout.separator) for _, line in layout.lines[:100]]
    if layout.column_labels and layout.has_row_labels:
        shared = {folded(cells[0]) for cells in rows if cells} & {
            *map(folded, layout.column_labels)
        }
        return bool(rows) and (bool(shared) or not source.is_recurrent)
    if layout.column_labels or layout.has_row_labels:
        return is_square and is_wide
    diagonal = (neuron_ids.number("".join(cells[k : k + 1])) for k, cells in enumerate(rows))
    return is_wide or (is_square and layout.width == _LIST_WIDTH and not any(diagonal))


def read_text_matrix(text: bytes, source: Source) -> Edges | None:
    """None if the text is no matrix."""
    if not (layout := _layout(text)) or not _can_be_matrix(layout, source):
        return None
    matrix, row_labels = _entries(layout)
    labels, doubts = [row_labels, layout.column_labels], []
    if source.is_recurrent and any(labels):
        # The rows and the columns may list different neurons, or the same in another order.
        labels = [each or other for each, other in zip(labels, labels[::-1], strict=True)]
        sides = [_names(each) or tuple(each) for each in labels]
        index = {name: k for k, name in enumerate(dict.fromkeys((*sides[0], *sides[1])))}
        if one_sided := sorted({*sides[0]} ^ {*sides[1]}):
            doubts.append(
                f'{len(one_sided):,} of its labels, such as "{one_sided[0]}", stand only beside a'
                " row or only above a column, and they are neurons too"
            )
        row, column = (np.array([index[name] for name in side]) for side in sides)
        ends = row[matrix.row], column[matrix.col]
        matrix = sparse.coo_array((matrix.data, ends), shape=(len(index), len(index)))
        labels = [[*index]] * 2
    rows, columns = map(_names, labels)
    doubts += neuron_ids.name_doubts(rows) + neuron_ids.name_doubts(columns)
    return replace(
        matrix_edges(matrix, source),
        names=(rows, columns) if source.reading.rows == "pre" else (columns, rows),
        doubts=tuple(dict.fromkeys(doubts)),
    )

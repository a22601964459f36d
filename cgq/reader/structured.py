"""A sheet from Python's own data, or from JSON in any of the shapes that pandas writes."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.formula.values import typed
from cgq.reader import cell_text
from cgq.reader.dialect import Expectation
from cgq.reader.header import counts, fold
from cgq.reader.lines import Row
from cgq.reader.sheet import RowFormat, Sheet
from cgq.sequences import is_masked, is_sequence

_PLURALS = ("nodes", "weights", "moments", "diagonals")
"""cgq's JSON names its lists so, and its CSV names the same columns in the singular."""
_SPACE = re.compile(r"\s*")


def parse_json(text: str, label: str) -> Any:
    """Return one JSON value, or a list of those on successive lines. Numbers stay text, and so exact."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(content := dict(pairs)) < len(pairs):
            ((twice, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{label} has the key {excerpt(twice)} twice in one object.\nKeep one.")
        return content

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=mapping)
    values, place = list[object](), 0
    while (space := _SPACE.match(text, place)) and space.end() < len(text):
        if values and ("\n" not in space[0] or text[space.end()] not in "[{"):
            raise json.JSONDecodeError("Extra data", text, space.end())
        value, place = decoder.raw_decode(text, space.end())
        values.append(value)
    return values[0] if len(values) == 1 else values


def from_json(content: Any, label: str, expected: Expectation) -> Sheet:
    """Read parsed JSON: a list, cgq's own output, a mapping from names to lists, or one of pandas' orients."""
    if not isinstance(content, dict):
        return from_python(content, label, expected)
    values = list(content.values())
    if isinstance(data := content.get("data"), list) and content.keys() & {"columns", "index", "schema"}:
        return _from_pandas(content, data, label, expected)
    if values and all(isinstance(value, dict) for value in values):
        return _from_nested(content, label, expected)
    lists = {key: value for key, value in content.items() if isinstance(value, list) and key != "warnings"}
    if not lists:
        one_record = expected.columns > 1 or set(map(fold, content)) & set(map(fold, expected.names))
        if one_record and not all(map(cell_text.is_number, content)):
            return from_python([content], label, expected)
        return _labelled(list(content), ["value"], [[value] for value in values], label)
    own = "schema" in content and "command" in content
    is_grid = own and "axes" in content
    if is_grid:
        lists = {key: value for key, value in lists.items() if key.endswith(_PLURALS)}
    if is_grid or (expected.point_rows and len(lists) > 1):
        lists = _with_coordinates(lists)
    if len(lists) == 1 and any(map(is_sequence, only := next(iter(lists.values())))):
        sheet = from_python(only, label, expected)
    else:
        columns = {key.removesuffix("s") if own and key.endswith(_PLURALS) else key: lists[key] for key in lists}
        sheet = from_python(columns, label, expected)
    sheet.kind = cell_text.tidy(content["kind"]).lower() if isinstance(content.get("kind"), str) else None
    if not own and (
        unused := [key for key in content if key not in lists and re.search(r"'-?[0-9]", repr(content[key]))]
    ):
        sheet.warn(f"left out the numbers under {', '.join(excerpt(key, 30) for key in unused[:8])}.")
    return sheet


def _with_coordinates(lists: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Put the columns x1, x2, ... in place of the first list of points."""
    for key, points in lists.items():
        if all(isinstance(point, list) for point in points) and len(set(map(len, points))) == 1:
            coordinates = {f"x{i}": list(column) for i, column in enumerate(zip(*points), 1)}
            return coordinates | {other: value for other, value in lists.items() if other != key}
    return lists


def _from_pandas(content: dict[str, Any], data: list[Any], label: str, expected: Expectation) -> Sheet:
    """Read the orients `split` and `table`."""
    if all(isinstance(record, dict) for record in data):
        header, rows = _from_records(data)
        if header[:1] == ["index"]:
            return _labelled([row[0] for row in rows], header[1:], [row[1:] for row in rows], label)
        return from_python(data, label, expected)
    rows = [row if isinstance(row, list) else [row] for row in data]
    header, index = content.get("columns", [content.get("name") or "value"]), content.get("index", range(len(rows)))
    if not isinstance(header, list) or not isinstance(index, (list, range)) or len(index) != len(rows):
        raise InputError(f"{label} has an index or columns that do not fit its data.\nCheck the file.")
    return _labelled(index, header, rows, label)


def _from_nested(content: dict[str, dict[str, Any]], label: str, expected: Expectation) -> Sheet:
    """Read the orients `columns` and `index`, which differ only in which keys name the rows."""
    outer, (inner, rows) = list(content), _from_records(list(content.values()))
    names = {fold(name) for name in expected.names if not cell_text.is_whole(name)}
    outer_numbered, inner_numbered = (all(map(cell_text.looks_numeric, keys)) for keys in (outer, inner))
    if names & set(map(fold, outer + inner)):
        by_rows, sure = not names & set(map(fold, outer)), True
    elif outer_numbered != inner_numbered:
        by_rows, sure = outer_numbered, True
    else:
        by_rows, sure = len(inner) == 1, 1 in (len(inner), len(outer))
    if by_rows:
        return _labelled(outer, inner, rows, label)
    sheet = _labelled(inner, outer, [list(row) for row in zip(*rows)], label)
    if not sure:
        sheet.warn("took the outer keys for the columns, as pandas writes them by default.")
    return sheet


def _labelled(labels: Sequence[Any], header: Sequence[Any], rows: Sequence[list[Any]], label: str) -> Sheet:
    """Return rows with their labels as an unnamed first column, unless those only count them."""
    if counts([_cell(name) for name in labels]):
        return _sheet(list(map(_cell, header)), rows, label)
    return _sheet(["", *map(_cell, header)], [[name, *row] for name, row in zip(labels, rows)], label)


def _from_records(records: Sequence[Mapping[Any, Any]]) -> tuple[list[Any], list[list[Any]]]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) * len(records) > max(limits.DATA_ROWS, 2 * sum(map(len, records))):
        raise InputError(
            f"the records share few keys, and as a table are over the limit of {limits.DATA_ROWS:,} values."
        )
    return keys, [[record.get(key) for key in keys] for record in records]


def _cell(value: Any) -> str:
    text = "NA" if value is None else typed(value)
    return "NA" if not text[-1:].isdigit() and is_masked(value) else text


def from_python(data: Any, label: str, expected: Expectation) -> Sheet:
    """Read a sequence of numbers, a sequence of rows, or a mapping from names to columns."""
    if isinstance(data, (set, frozenset)) and expected.numbered:
        raise InputError(f"{label} are in a set, which has no order.\nGive them as a list.")
    header: list[Any] = []
    records: Sequence[Any]
    try:
        if getattr(getattr(data, "dtype", None), "names", None):
            data = {name: data[name] for name in data.dtype.names}
        if isinstance(data, Mapping) or hasattr(data, "columns"):
            header = list(data)
            if not all(is_sequence(data[key]) and not isinstance(data[key], Mapping) for key in header):
                raise TypeError
            records = list(zip(*(data[key] for key in header), strict=True))
        else:
            records = list(data.getA() if hasattr(data, "getA") else data)  # a numpy matrix iterates over matrices
            if records and all(isinstance(record, Mapping) for record in records):
                header, records = _from_records(records)
            elif any(isinstance(record, Mapping) for record in records):
                raise TypeError
            elif len(records) > 1 and isinstance(records[0], list) and _are_names(records[0]):
                header, *records = records
    except InputError:
        raise
    except TypeError, ValueError:
        raise InputError(f"{label} must be a file, a sequence of numbers, or columns of equal length.") from None
    return _sheet(list(map(str, header)), records, label)


def _are_names(row: list[Any]) -> bool:
    return all(
        isinstance(cell, str) and not cell_text.looks_numeric(cell) and not cell_text.is_missing(cell) for cell in row
    )


def _sheet(header: list[str], records: Sequence[Any], label: str) -> Sheet:
    def rows() -> Iterator[Row]:
        for index, record in enumerate(records, 1):
            yield index, [_cell(value) for value in record] if is_sequence(record) else [_cell(record)]

    return Sheet(label, rows, RowFormat(".", header or None, headed=False, unit="entry"))

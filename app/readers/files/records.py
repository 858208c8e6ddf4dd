"""JSON, and the table that it holds: records, parallel lists, pairs, or values keyed by time."""

import json
from collections.abc import Iterator
from typing import Any

from app.errors import BadInput
from app.readers.cells.stamps import holds_time
from app.readers.context import NotRecognised
from app.readers.files.grid import Grid, number_text, records_grid
from app.readers.source import Allowance

MAX_DEPTH = 8
MAX_MARKS = 8
Record = dict[str, str]

# Numbers stay text, so that they take the same path as the cells of a CSV.
_DECODER = json.JSONDecoder(
    parse_float=lambda text: number_text(float(text)), parse_int=str, parse_constant=str
)


def parse_json(text: str, label: str, allowance: Allowance) -> Any:
    """One document, or a list of them where each line holds one."""
    allowance.spend(cells=text.count(","), rows=text.count("{") // 2 + text.count("[") // 2)
    try:
        try:
            return _DECODER.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [
            _parse_line(line, number, label)
            for number, line in enumerate(text.split("\n"), 1)
            if line.strip()
        ]
    except json.JSONDecodeError as error:
        raise BadInput(
            f"not valid JSON: {error.msg}", field=f"{label}, line {error.lineno}, column {error.colno}"
        ) from None
    except RecursionError:
        raise BadInput("the JSON is nested too deeply", field=label) from None


def _parse_line(text: str, line: int, label: str) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise BadInput(f"not valid JSON: {error.msg}", field=f"{label}, line {line}") from None


def cell_text(value: object) -> str:
    return "" if value is None else "..." if isinstance(value, dict | list) else str(value).strip()


def json_grid(document: Any, label: str, allowance: Allowance) -> Grid:
    if _is_list_of(document, list):
        filled = {line: list(map(cell_text, row)) for line, row in enumerate(document, 1) if row}
        return Grid(label, list(filled.values()), list(filled), "record")
    if isinstance(document, dict) and _is_list_of(document.get("_items"), dict):
        # ACN-Data's sessions hold lists of their own, which must not be taken for the records.
        records = [_flat(item, 0) for item in document["_items"]]
    else:
        records = _records(document, 0)
    if not records:
        raise NotRecognised("the JSON holds no records with times", field=label)
    header = list(dict.fromkeys(name for record in records for name in record))
    allowance.spend(cells=len(header) * len(records) - sum(map(len, records)))
    rows = [[record.get(name, "") for name in header] for record in records]
    return records_grid(label, header, rows, list(_remarks(document, 0)))


def _records(node: Any, depth: int) -> list[Record]:
    """The records with times at or below a node. Of several lists with different fields, the longest."""
    if depth > MAX_DEPTH:
        return []
    if _is_list_of(node, list):
        return _with_times(
            [{f"column {n}": cell_text(cell) for n, cell in enumerate(row, 1)} for row in node]
        )
    if _is_list_of(node, dict):
        nested = _groups(node, depth) if _records(node[0], depth + 1)[1:] else []
        return nested or _with_times([_flat(item, 0) for item in node]) or _groups(node, depth)
    if not isinstance(node, dict):
        return []
    return _keyed_by_time(node) or _with_times(_columns(node)) or _branches(node, depth)


def _groups(items: list[dict[str, Any]], depth: int) -> list[Record]:
    """Records of several groups, such as one per zone, each marked with its group's fields."""
    records = []
    for item in items:
        labels = [(name, text) for name, text in _flat(item, 0).items() if not text[:1].isdigit()]
        marks = dict(labels[:MAX_MARKS])
        records += [marks | record for record in _records(item, depth + 1)]
    return records


def _branches(node: dict[str, Any], depth: int) -> list[Record]:
    """Lists with the same fields, such as today's and tomorrow's, are joined and marked with their key."""
    found = {name: records for name, child in node.items() if (records := _records(child, depth + 1))}
    longest = max(found.values(), key=len, default=[])
    alike = {name: records for name, records in found.items() if records[0].keys() == longest[0].keys()}
    if len(alike) < 2:
        return longest
    return [{f"series {depth}": name} | record for name, records in alike.items() for record in records]


def _keyed_by_time(node: dict[str, Any]) -> list[Record]:
    if not node or not all(map(holds_time, node)) or any(isinstance(value, list) for value in node.values()):
        return []
    return [
        {"time": stamp} | (_flat(value, 0) if isinstance(value, dict) else {"value": cell_text(value)})
        for stamp, value in node.items()
    ]


def _columns(node: dict[str, Any]) -> list[Record]:
    """Parallel lists, and the layouts that pandas writes."""
    if isinstance(node.get("columns"), list) and _is_list_of(node.get("data"), list):
        names = [cell_text(name) for name in node["columns"]]
        records = [dict(zip(names, map(cell_text, row), strict=False)) for row in node["data"]]
        index = node["index"] if isinstance(node.get("index"), list) else []
        if index and holds_time(cell_text(index[0])):
            return [{"time": cell_text(at)} | record for at, record in zip(index, records, strict=False)]
        return records
    if _is_list_of(list(node.values()), dict):
        return _indexed_columns(node)
    lists = {name: cells for name, cells in node.items() if isinstance(cells, list) and cells}
    lists = {name: cells for name, cells in lists.items() if not isinstance(cells[0], dict | list)}
    length = max(map(len, lists.values()), default=0)
    lists = {name: cells for name, cells in lists.items() if len(cells) == length}
    return [{name: cell_text(cells[row]) for name, cells in lists.items()} for row in range(length)]


def _indexed_columns(node: dict[str, dict[str, Any]]) -> list[Record]:
    index = next(iter(node.values())).keys()
    if any(column.keys() != index for column in node.values()):
        return []
    timed = all(map(holds_time, index))
    if not timed and not all(key.isdigit() for key in index):
        return []
    return [
        ({"time": key} if timed else {}) | {name: cell_text(column[key]) for name, column in node.items()}
        for key in index
    ]


def _flat(item: dict[str, Any], depth: int) -> Record:
    record: Record = {}
    for name, value in item.items():
        if isinstance(value, dict) and depth < MAX_DEPTH:
            record |= {f"{name}.{inner}": text for inner, text in _flat(value, depth + 1).items()}
        elif not isinstance(value, dict | list):
            record[name] = cell_text(value)
    return record


def _with_times(records: list[Record]) -> list[Record]:
    timed = any(holds_time(text) for record in records[:20] for text in record.values())
    return records if timed else []


def _remarks(node: Any, depth: int) -> Iterator[str]:
    if isinstance(node, dict) and depth < MAX_DEPTH:
        for name, value in node.items():
            if isinstance(value, str) and any(word in name.lower() for word in ("unit", "currency", "zone")):
                yield f"{name}: {value}"
            yield from _remarks(value, depth + 1)


def _is_list_of(node: Any, kind: type) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)

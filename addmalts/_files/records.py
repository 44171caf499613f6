"""JSON records as a grid, whose first row holds their keys."""

import json
from typing import Any

from .cells import Grid, grid_of

# In UTF-8 or UTF-16.
STARTS = rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x00]*(?:\[[\s\x00]*[{\]]|\{[\s\x00]*\")"


def read_records(data: bytes) -> Grid:
    """From a list of objects, an object that holds one such list, or an object on each line."""
    records = _parsed(data)
    if isinstance(records, dict):
        lists = [
            v for v in records.values() if isinstance(v, list) and v and isinstance(v[0], dict)
        ]
        records = lists[0] if len(lists) == 1 else None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise ValueError("The JSON is not one list of records. Export the readings on their own.")
    keys = list(dict.fromkeys(key for record in records for key in record))
    rows = ([_text(record.get(key)) for key in keys] for record in records)
    return grid_of([keys, *rows], None)


def _parsed(data: bytes) -> Any:
    try:
        return json.loads(data)
    except ValueError as error:
        try:
            return [json.loads(line) for line in data.splitlines() if line.strip()]
        except ValueError:
            raise ValueError(
                f"The JSON is damaged or cut off ({error}). Export it again."
            ) from None


def _text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)

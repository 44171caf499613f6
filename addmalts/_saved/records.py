"""Dataclasses and their arrays as JSON and the members of a zip file, and back.

A record is stored under its class's name, with each field by name. Those names are therefore part
of the format, whereas the module that holds the class is not.
"""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.notes import Note, warn
from . import codec

UNSAVED = {"saved": False}  # as a field's metadata
_RETIRED = {("Response", "like")}  # format 5 has this field, and it is always empty


@dataclass
class Writer:
    """`apart` collects what has no stored form, for a pickle to hold beside the zip."""

    file: zipfile.ZipFile
    classes: tuple[type, ...]
    apart: list[Any] | None
    records: list[Any] = field(default_factory=list)
    _written: dict[int, tuple[Any, Any]] = field(default_factory=dict)

    def write(self, value: Any) -> Any:
        """An array or a record that is referred to twice is stored once."""
        if not isinstance(value, (np.ndarray, *self.classes)):
            return self._node(value)
        if id(value) not in self._written:
            self._written[id(value)] = value, self._node(value)  # kept, so that the id stays taken
        return self._written[id(value)][1]

    def _node(self, value: Any) -> Any:
        if isinstance(value, self.classes):
            own: Any = value.packed() if hasattr(value, "packed") else value
            names = [f.name for f in fields(own) if f.metadata != UNSAVED]
            content = {name: self.write(getattr(own, name)) for name in names}
            self.records.append([type(value).__name__, content])
            return {"record": len(self.records) - 1}
        try:
            return self._data(value)
        except codec.Unsupported:
            if self.apart is None:
                raise
            self.apart.append(value)
            return {"apart": len(self.apart) - 1}

    def _data(self, value: Any) -> Any:
        match value:
            case np.ndarray():
                name = f"{len(self.file.filelist)}.npy"
                with self.file.open(name, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, value, allow_pickle=False)
                return {"npy": name}
            case sparse.csr_array():
                return {
                    "sparse": self.write([value.data, value.indices, value.indptr, value.shape])
                }
            case pd.Index():
                return {"index": codec.encode_index(value, self._put)}
            case pd.Series():
                return {"series": [self._column(value.name, value), self.write(value.index)]}
            case pd.DataFrame():
                columns = [self._column(name, values) for name, values in value.items()]
                return {"table": [columns, self.write(value.index)]}
            case tuple() | list():
                return {
                    "tuple" if isinstance(value, tuple) else "list": list(map(self.write, value))
                }
            case Mapping():
                return {"dict": self.write(list(value.items()))}
        return codec.encode(value)

    def _column(self, name: Any, values: pd.Series) -> dict[str, Any]:
        try:
            return {"name": codec.encode(name), **codec.encode_column(values, self._put)}
        except codec.Unsupported:
            if self.apart is not None:
                raise
        text, label = values.astype(object).map(str, na_action="ignore"), codec.encode(name)
        warn(Note.of("saved_as_text", name=name))
        return {"name": label, **codec.encode_column(text, self._put)}

    def _put(self, content: bytes) -> str:
        name = f"{len(self.file.filelist)}.arrow"
        self.file.writestr(zipfile.ZipInfo(name), content)
        return name


@dataclass
class Reader:
    """Only the given classes are ever made, so a file cannot run code."""

    file: zipfile.ZipFile
    classes: tuple[type, ...]
    apart: list[Any]
    _records: list[Any] = field(default_factory=list)
    _arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def root(self, manifest: Mapping[str, Any]) -> Any:
        """Each record refers only to earlier ones, so the last is the whole."""
        by_name = {known.__name__: known for known in self.classes}
        for name, content in manifest["records"]:
            kept = {k: self.read(v) for k, v in content.items() if (name, k) not in _RETIRED}
            self._records.append(by_name[name](**kept))
        return self._records[-1]

    def read(self, node: Any) -> Any:
        match node:
            case {"record": place}:
                return self._records[place]
            case {"apart": place}:
                return self.apart[place]
            case {"npy": name}:
                return self.array(name)
            case {"sparse": parts}:
                return checked_sparse(*self.read(parts))
            case {"index": entry}:
                return self.index(entry)
            case {"series": [column, index]}:
                return self.table([column], self.read(index)).iloc[:, 0]
            case {"table": [columns, index]}:
                return self.table(columns, self.read(index))
            case {"tuple": items}:
                return tuple(map(self.read, items))
            case {"list": items}:
                return list(map(self.read, items))
            case {"dict": pairs}:
                return dict(self.read(pairs))
        return codec.decode(node)

    def array(self, name: str | None) -> Any:
        if name is not None and name not in self._arrays:
            with self.file.open(name) as member:
                self._arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
        return name and self._arrays[name]

    def index(self, entry: dict[str, Any]) -> pd.Index:
        return codec.decode_index(entry, self.file.read)

    def table(self, columns: list[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
        table = pd.concat([codec.decode_column(c, self.file.read) for c in columns], axis=1)
        table.columns = pd.Index([codec.decode(c["name"]) for c in columns], tupleize_cols=False)
        return table.set_axis(index)


def checked_sparse(data: Any, indices: Any, indptr: Any, shape: Any) -> sparse.csr_array:
    matrix = sparse.csr_array((data, indices, indptr), shape=shape)
    matrix.check_format()
    return matrix

"""The saved fit: a zip of manifest.json, NumPy arrays and Arrow columns. See docs/reference.md."""

import json
import os
import uuid
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.messages import show, warn
from .._design.covariates import Covariate
from .._design.design import Design, Outcome
from .._design.options import Options
from .._design.sampling import Sampling, SamplingNames
from .._estimator.analysis import Analysis
from .._estimator.crossfit import Matching
from .._estimator.features import Features
from .._estimator.fitted import Fitted
from .._readings.curves import exact_from
from .._version import __version__
from ..inference import Adjustment, LinearStep
from ..matching import Matches
from . import codec
from .codec import decode, encode

FORMAT = 4
_MAGIC = "addmalts results"
_MANIFEST = "manifest.json"


class _Archive:
    """Numbered members of an open zip file."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self.file = file

    def put_bytes(self, content: bytes) -> str:
        name = f"{len(self.file.filelist)}.arrow"
        self.file.writestr(zipfile.ZipInfo(name), content)
        return name

    def put(self, array: np.ndarray | None) -> str | None:
        if array is None:
            return None
        name = f"{len(self.file.filelist)}.npy"
        with self.file.open(name, "w", force_zip64=True) as member:
            np.lib.format.write_array(member, array, allow_pickle=False)
        return name

    def get(self, name: str | None) -> Any:
        if name is None:
            return None
        with self.file.open(name) as member:
            return np.lib.format.read_array(member, allow_pickle=False)


def save(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """Write beside the target and then rename, so that a failure leaves any old file whole."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(target.parent)!r} does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"{str(target)!r} is a folder. Give the name of a file.")
    draft = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            with zipfile.ZipFile(stream, "w") as file:
                manifest = json.dumps(_describe(fitted, _Archive(file)))
                file.writestr(zipfile.ZipInfo(_MANIFEST), manifest)  # no date: saves are identical
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Fitted:
    source = Path(path).expanduser()
    name = repr(str(source))
    with source.open("rb") as stream:
        looks_like_zip = stream.read(2) in (b"PK", b"P", b"")
        try:
            with zipfile.ZipFile(stream) as file:
                held = json.loads(file.read(_MANIFEST)) if _MANIFEST in file.namelist() else None
                ours = isinstance(held, dict) and held.get("format") == _MAGIC
                if held and ours and held["version"] <= FORMAT:
                    return _restore(_upgraded(held), _Archive(file))
        except (
            zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, TypeError, ValueError,
            RuntimeError,
        ) as error:  # fmt: skip
            if looks_like_zip:
                raise ValueError(
                    f"{name} is truncated or damaged ({error}). Copy or save it again."
                ) from None
            held, ours = None, False
    if held and ours:
        raise ValueError(
            f"{name} has format version {held['version']}, from the newer addmalts "
            f"{held.get('written_by')}; this one reads up to {FORMAT}. Upgrade addmalts."
        )
    raise ValueError(f"{name} is not an addmalts results file. Open a file from Results.save.")


def _describe(fitted: Fitted, archive: _Archive) -> dict[str, Any]:
    analysis = fitted.analysis
    put, found, adjustment = archive.put, analysis.found, analysis.adjustment
    of_means = analysis.mean_adjustment
    options = asdict(analysis.options)
    del options["n_jobs"], options["progress"]  # they belong to the machine, not to the fit
    return {
        "format": _MAGIC,
        "version": FORMAT,
        "written_by": __version__,
        "options": options,
        "design": _describe_design(analysis.design, archive),
        "folds": put(found.folds),
        "metrics": put(found.metrics),
        "cells": put(found.matches.cells),
        "shares": put(found.matches.shares),
        "matches": _describe_matches(found.matches, archive),
        "peers": _describe_matches(found.peers, archive),
        "adjustment": adjustment and _describe_adjustment(adjustment, archive),
        "mean_adjustment": of_means and [put(of_means.residuals), put(of_means.counterfactual)],
        "propensity": put(analysis.propensity),
        "own_members": analysis.own_members,
        "kept": put(fitted.kept),
    }


def _upgraded(held: dict[str, Any]) -> dict[str, Any]:
    """What older formats lack, such that their estimates stay as they were."""
    if held["version"] <= 3:
        held = held | {"own_members": False, "design": held["design"] | {"other_arms": None}}
    if held["version"] <= 2:
        held = held | {
            "propensity": None,
            "shares": None,
            "design": held["design"] | {"sampling": None},
        }
    if held["version"] == 1:  # it kept nothing of the readings, so its means are those of the grid
        added: dict[str, Any] = {"readings": None, "window": None, "means": [], "remarks": []}
        held = held | {"mean_adjustment": None, "design": held["design"] | added}
    return held


def _restore(held: dict[str, Any], archive: _Archive) -> Fitted:
    get, options, cells = archive.get, held["options"], archive.get(held["cells"])
    weights = options["weights"] and tuple(options["weights"])
    shares = get(held["shares"])
    matches, peers = (
        _restore_matches(held[key], cells, shares, archive) for key in ("matches", "peers")
    )
    adjustment = held["adjustment"] and _restore_adjustment(held["adjustment"], archive)
    of_means = held["mean_adjustment"] and Adjustment(
        get(held["mean_adjustment"][0]), get(held["mean_adjustment"][1]), adjustment.step
    )
    analysis = Analysis(
        Features(_restore_design(held["design"], archive)),
        Options(**options | {"weights": weights}),
        Matching(get(held["folds"]), get(held["metrics"]), matches, peers),
        adjustment,
        of_means,
        get(held["propensity"]),
        held["own_members"],
    )
    return Fitted(analysis, get(held["kept"]))


def _describe_adjustment(adjustment: Adjustment, archive: _Archive) -> dict[str, Any]:
    arrays = {"residuals": adjustment.residuals, "counterfactual": adjustment.counterfactual}
    return {name: archive.put(array) for name, array in (arrays | vars(adjustment.step)).items()}


def _restore_adjustment(held: dict[str, Any], archive: _Archive) -> Adjustment:
    arrays = {name: archive.get(member) for name, member in held.items()}
    return Adjustment(arrays.pop("residuals"), arrays.pop("counterfactual"), LinearStep(**arrays))


def _describe_matches(matches: Matches, archive: _Archive) -> dict[str, Any]:
    w = matches.weights
    parts = {"data": w.data, "indices": w.indices, "indptr": w.indptr}
    return {k: archive.put(v) for k, v in (parts | {"distances": matches.distances}).items()}


def _restore_matches(
    held: dict[str, Any], cells: np.ndarray, shares: np.ndarray | None, archive: _Archive
) -> Matches:
    parts = tuple(archive.get(held[key]) for key in ("data", "indices", "indptr"))
    weights = sparse.csr_array(parts, shape=(len(cells), cells.max() + 1))
    weights.check_format()
    return Matches(weights, archive.get(held["distances"]), cells, shares)


def _describe_design(design: Design, archive: _Archive) -> dict[str, Any]:
    put, put_bytes, y = archive.put, archive.put_bytes, design.outcome
    columns = []
    for name, values in design.table.items():
        try:
            columns.append({"name": encode(name), **codec.encode_column(values, put_bytes)})
        except codec.Unsupported:
            warn(f"Column {show(name)} holds Python objects, which are saved as their text.")
            text = values.astype(object).map(str, na_action="ignore")
            columns.append({"name": encode(name), **codec.encode_column(text, put_bytes)})
    return {
        "ids": codec.encode_index(design.ids, put_bytes),
        "columns": columns,
        "row_labels": codec.encode_index(design.row_labels, put_bytes),
        "rows": put(design.rows),
        "id_name": encode(design.id_name),
        "outcome": [encode(y.name), put(y.values), put(y.levels), put(y.counts)],
        "readings": y.exact and {name: put(array) for name, array in y.exact.arrays().items()},
        "window": y.window,
        "means": [[j, put(means)] for j, means in design.means.items()],
        "remarks": design.remarks,
        "treatment": encode(design.treatment),
        "labels": encode(design.labels),
        "treated": put(design.treated),
        "covariates": [
            [
                encode(c.name),
                c.kind,
                encode(c.categories),
                put(c.levels),
                put(c.centre),
                encode(c.scale),
            ]
            for c in design.covariates
        ],
        "points": put(design.points),
        "exact": encode(design.exact),
        "strata": put(design.strata),
        "dropped_ids": codec.encode_index(design.dropped.index, put_bytes),
        "dropped_reasons": design.dropped.tolist(),
        "notes": design.notes,
        "other_arms": design.other_arms,
        "sampling": _describe_sampling(design.sampling, archive),
    }


def _describe_sampling(sampling: Sampling, archive: _Archive) -> dict[str, Any]:
    arrays = (sampling.given_weights, sampling.clusters, sampling.strata)
    names = {role: encode(name) for role, name in vars(sampling.names).items()}
    return {
        "names": names,
        "arrays": list(map(archive.put, arrays)),
        "strata_fitted": sampling.strata_fitted,
    }


def _restore_sampling(held: dict[str, Any] | None, archive: _Archive) -> Sampling:
    if held is None:
        return Sampling()
    names = SamplingNames(**{role: decode(name) for role, name in held["names"].items()})
    weights, clusters, strata = map(archive.get, held["arrays"])
    return Sampling(names, weights, clusters, strata, held["strata_fitted"])


def _restore_design(held: dict[str, Any], archive: _Archive) -> Design:
    get, read = archive.get, archive.file.read
    table = pd.concat([codec.decode_column(entry, read) for entry in held["columns"]], axis=1)
    table.columns = pd.Index([decode(e["name"]) for e in held["columns"]], tupleize_cols=False)
    table.index = codec.decode_index(held["ids"], read)
    dropped = codec.decode_index(held["dropped_ids"], read)
    name, values, levels, counts = held["outcome"]
    exact = held["readings"] and exact_from({k: get(v) for k, v in held["readings"].items()})
    return Design(
        table=table,
        row_labels=codec.decode_index(held["row_labels"], read),
        rows=get(held["rows"]),
        id_name=decode(held["id_name"]),
        outcome=Outcome(
            decode(name), get(values), get(levels), get(counts), exact, window=held["window"]
        ),
        treatment=decode(held["treatment"]),
        labels=decode(held["labels"]),
        treated=get(held["treated"]),
        covariates=tuple(
            Covariate(
                decode(name), kind, decode(categories), get(levels), get(centre), decode(scale)
            )
            for name, kind, categories, levels, centre, scale in held["covariates"]
        ),
        points=get(held["points"]),
        exact=decode(held["exact"]),
        strata=get(held["strata"]),
        dropped=pd.Series(held["dropped_reasons"], dropped, name="reason", dtype=object),
        notes=tuple(held["notes"]),
        remarks=tuple(held["remarks"]),
        other_arms=held["other_arms"],
        means={j: get(means) for j, means in held["means"]},
        sampling=_restore_sampling(held["sampling"], archive),
    )

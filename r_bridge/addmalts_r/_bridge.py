"""The public functions of the rpy2 bridge."""

import errno
import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import addmalts as am

from . import _answers, _convert, _converted, _embedded, _fits, _wire
from ._private import Note, names_in, warn

PathLike = str | os.PathLike[str]
Convertible: TypeAlias = pd.DataFrame | am.Distributions | am.Joint | am.Results | am.MultiResults


def attach() -> None:
    """Make the R package's functions available in the embedded R, as in a ``%%R`` cell.

    They run in this Python. Neither the R package nor reticulate needs to be installed.

    Examples
    --------
    >>> from rpy2.robjects import r
    >>> attach()
    >>> r("nrow(simulate_study('linear', n = 50)$data)")[0]
    50
    """
    _embedded.call("attach_embedded", _embedded.package())


def fit(
    data: Any,
    outcome: Hashable | list[Any],
    treatment: Hashable,
    covariates: Sequence[Hashable] | str,
    **options: Any,
) -> Any:
    """`addmalts.fit` for data that lives in R.

    Parameters
    ----------
    data : R data frame, path of an .rds file, or DataFrame of shape (n, columns)
        Without ``id=``, the ids of an R data frame are its row names. Its value labels are read as
        in the R package.
    outcome, treatment, covariates, **options
        As in `addmalts.fit`. Each value of ``distributions`` may also be the R package's
        distributions, or an .rds file of them.

    Returns
    -------
    addmalts.Results
        Or `addmalts.MultiResults`, if `outcome` is a list.

    Examples
    --------
    >>> from rpy2.robjects import r
    >>> fit(r("nlme::MathAchSchool"), "PRACAD", "Sector", ["Size", "MEANSES"], treated="Catholic")
    <Results: ATE on PRACAD, 160 units, ...>
    """
    held, id = options.get("distributions"), options.get("id")
    if isinstance(held, Mapping):
        options["distributions"] = {
            name: read_rds(d) if isinstance(d, str | os.PathLike) else from_r(d)
            for name, d in held.items()
        }
    if not isinstance(data, pd.DataFrame):
        exact = options.get("exact")
        matched = [*names_in(covariates, "covariates")]
        matched += [] if exact is None else names_in(exact, "exact")
        numbers = [*outcome] if isinstance(outcome, list | pd.Index) else [outcome]
        numbers += filter(None, map(options.get, ("change_from", "sample_weight")))
        used = [*numbers, treatment, *matched]
        used += filter(None, map(options.get, ("cluster", "survey_strata")))
        roles = {"numbers": _wire.texts(numbers), "treatment": str(treatment)}
        request = {
            "used": _wire.texts(used),
            "id": id,
            "joined": isinstance(held, Mapping) and any(name in held for name in used),
            "roles": roles | {"matched": _wire.texts(matched)},
            "treated": options.get("treated"),
            "control": options.get("control"),
        }
        sent = _receive(_embedded.call("export_data", _in_r(data), _send(request)))
        data = sent["table"]
        options |= sent["arms"] or {}
    return _convert.fit_with_whole(data, outcome, treatment, covariates, **options)


def from_r(value: Any) -> Convertible:
    """Turn an R data frame, or the R package's distributions or fit, into its Python counterpart.

    Parameters
    ----------
    value : R object
        Or what rpy2's pandas converter has made of one, as with ``%%R -o``. Row names, unless
        automatic, become the index. Columns that are lists or matrices are left out, and those with
        value labels keep their codes, each with a warning.

    Returns
    -------
    DataFrame, or addmalts.Distributions, Joint, Results or MultiResults

    Examples
    --------
    >>> from rpy2.robjects import r
    >>> from_r(r("data.frame(smoker = c(TRUE, NA))"))["smoker"].tolist()
    [True, <NA>]
    """
    if isinstance(value, Convertible):
        return value
    _embedded.package()
    sent = _converted.exported(value) or _receive(_embedded.call("export_object", _checked(value)))
    if "key" in sent:
        return _fits.restore(sent["key"], sent["saved"])
    if len(sent.get("left_out", ())):
        warn(Note.of("columns_left_out", columns=list(sent["left_out"])))
    return sent["value"]


def to_r(value: Convertible) -> Any:
    """Turn results, distributions or a table into the object that the R package would return.

    Parameters
    ----------
    value : DataFrame, or addmalts.Distributions, Joint, Results or MultiResults
        The index of a DataFrame becomes a column, unless it is the default one.

    Returns
    -------
    R object
        Of class ``addmalts``, ``addmalts_outcomes``, ``addmalts_distributions`` or ``data.frame``.

    Examples
    --------
    >>> to_r(am.simulate.study("linear", n=100).fit()).rclass[0]
    'addmalts'
    """
    if isinstance(value, am.Results | am.MultiResults):
        made = _embedded.call("import_fit", _send(_answers.foreign_results(None, value)))
    elif isinstance(value, am.Distributions | am.Joint):
        made = _embedded.call("unpack", _send(value))
    elif isinstance(value, pd.DataFrame):
        plain = value.index.names == [None] and value.index.equals(pd.RangeIndex(len(value)))
        repeats = value.index.name is not None and value.index.name in value.columns
        table = value if plain else value.reset_index(allow_duplicates=repeats)
        made = _embedded.call("unpack", _send(table))
    else:
        raise TypeError(
            f"to_r takes Results, Distributions or a DataFrame, not {type(value).__name__}. "
            "For an Effect, convert its .tidy(), or convert the Results and call ate() in R."
        )
    return _embedded.unconverted(made)


def read_rds(path: PathLike) -> Convertible:
    """Read an .rds file as `from_r` converts it. As in R, open only files that you trust.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    DataFrame, or addmalts.Distributions, Joint, Results or MultiResults

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_rds(pd.DataFrame({"id": ["007"]}), f"{folder}/units.rds")
    ...     read_rds(f"{folder}/units.rds")["id"].tolist()
    ['007']
    """
    return from_r(_in_r(Path(path)))


def write_rds(value: Convertible, path: PathLike) -> None:
    """Write the object of `to_r` as an .rds file, for ``readRDS`` in R.

    A fit holds every column of its data, so protect the file as you would the data.

    Parameters
    ----------
    value : DataFrame, or addmalts.Distributions, Joint, Results or MultiResults
    path : path-like
        Replaced atomically if it exists.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_rds(am.simulate.study("linear", n=100).fit(), f"{folder}/fit.rds")
    ...     read_rds(f"{folder}/fit.rds").nobs
    100
    """
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(target.parent)!r} does not exist. Create it.")
    _embedded.call("write_rds", to_r(value), str(target))


def _send(value: Any) -> Any:
    _embedded.package()
    return _embedded.raw(_wire.dumps(value, _convert.describe))


def _receive(vector: Any) -> Any:
    return _wire.loads(_embedded.bytes_of(vector), _convert.build)


def _checked(value: Any) -> Any:
    _embedded.package()
    from rpy2.rinterface import Sexp

    if not isinstance(value, Sexp):
        raise TypeError(
            f"Expected an R object, not a {type(value).__name__}. For an .rds file use read_rds."
        )
    return value


def _in_r(source: Any) -> Any:
    """An R object, given itself or its .rds file."""
    if not isinstance(source, str | os.PathLike):
        return _checked(source)
    path = Path(source).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(errno.ENOENT, "No such .rds file", str(path))
    return _embedded.call("read_rds", str(path))

"""Reading a formula into the names that `fit` takes."""

import ast
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import some, suggestion
from .._readings.columns import as_table
from .options import AsCategory
from .sources import check_distributions

_EXAMPLE = "Write it like 'glucose ~ age + C(site) + baseline'."
_QUOTED = "|".join(f"{mark}[^{mark}]*{mark}" for mark in "`'\"")
_EXPONENT = r"\s*(?:[-+]?\s*[\d.]|\([-+*/\d.\s]+\))"  # such as 2, -0.5 and (1 / 3)
_ELEMENTWISE = {"I", "C", "abs", "exp", "log", "log1p", "log2", "log10", "sqrt"}
_ARITHMETIC = (
    *(ast.Expression, ast.Constant, ast.Name, ast.Load, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.operator, ast.unaryop, ast.cmpop),
)


@dataclass(frozen=True)
class Parsed:
    """`data` has a new column for each expression."""

    data: pd.DataFrame
    outcome: str | list[str]
    change_from: str | None
    covariates: list[str | AsCategory]


def parse(formula: str, data: pd.DataFrame, given: Any, reserved: tuple[Hashable, ...]) -> Parsed:
    """`reserved` names the treatment, the id and the sampling design, which `.` leaves out."""
    data = as_table(data, "data")
    distributions = check_distributions(given)
    if not isinstance(formula, str) or "~" not in formula:
        raise ValueError(f"The formula must be text with a '~', not {formula!r}. {_EXAMPLE}")
    free = [n for n in (*data.columns, *distributions) if isinstance(n, str) and n not in reserved]
    unnamed = [n for n in data.columns if not isinstance(n, str) and n not in reserved]
    if unnamed and re.search(r"[~+(]\s*\.\s*($|[-+)])", formula):
        raise ValueError(
            f"The '.' cannot stand for the columns {some(unnamed)}, whose names are not text. "
            "Use data.rename(columns=str), or fit()."
        )
    outcomes, before, rest = _sides(formula)
    left, start = (_terms(formula, f"{side} ~ 1", free)[0] for side in (outcomes, before))
    right = _terms(formula, f"{outcomes} + {before} ~ {rest}", free)[1]
    if not left or len(start) > 1:
        raise ValueError(
            f"The formula needs an outcome, less at most one earlier measurement. {_EXAMPLE}"
        )
    names, categorical, computed = [], [], {}
    for text, is_name in (*left, *start, *right):
        if not is_name and (wrapped := re.fullmatch(r"C\((?:`([^`]+)`|([\w.]+))\)", text)):
            text = wrapped[1] or wrapped[2]
            categorical.append(text)
        elif not is_name:
            computed[text] = _evaluate(text, data, distributions)
            _check_caret(text, computed[text])
        names.append(text)
    covariates = names[len(left) + len(start) :]
    return Parsed(
        data.assign(**computed) if computed else data,
        names[: len(left)] if len(left) > 1 else names[0],
        names[len(left)] if start else None,
        [AsCategory(name) if name in categorical else name for name in covariates],
    )


def _sides(formula: str) -> tuple[str, str, str]:
    """The outcomes as a sum, what is subtracted from them (or "1"), and the right side."""
    masked = re.sub(_QUOTED, lambda found: "_" * len(found[0]), formula)
    depths = np.cumsum([(letter in "([{") - (letter in ")]}") for letter in masked])

    def split(start: int, stop: int, mark: str, depth: int = 0) -> list[str]:
        cuts = [j for j in range(start, stop) if masked[j] == mark and depths[j] == depth]
        edges = zip([start - 1, *cuts], [*cuts, stop], strict=True)
        return [formula[a + 1 : b] for a, b in edges]

    left, *rest = split(0, len(formula), "~")
    outcomes, *before = split(0, len(left), "-")
    if bound := re.fullmatch(r"\s*cbind\((.*)\)\s*", outcomes):
        outcomes = " + ".join(split(*bound.span(1), ",", depth=1))
    return outcomes.strip() or "1", " + ".join(before) or "1", "~".join(rest)


def _terms(formula: str, text: str, free: list[str]) -> list[list[tuple[str, bool]]]:
    """Of both sides of `text`, which is a part of the user's formula."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    try:
        terms = DefaultFormulaParser().get_terms(
            _with_powers(text), context={"__formulaic_variables_available__": free}
        )
        return [[_factor(t) for t in side if t.degree] for side in (terms.lhs, terms.rhs)]
    except (FormulaicError, SyntaxError, AttributeError) as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(f"The formula {formula!r} cannot be read: {reason} {_EXAMPLE}") from None


def _with_powers(formula: str) -> str:
    """R's age^2 as Python's age**2. This must precede parsing, where ^ binds less tightly."""
    return re.sub(rf"({_QUOTED})|\^(?={_EXPONENT})", lambda found: found[1] or "**", formula)


def _check_caret(text: str, values: Any) -> None:
    """Between conditions it is an exclusive or. Between numbers Python would combine their bits."""
    if "^" not in (code := re.sub(_QUOTED, "_", text)):
        return
    compared = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Compare))
    if pd.api.types.infer_dtype(values) != "boolean" or "^" in "".join(map(ast.unparse, compared)):
        raise ValueError(f"The term {text!r} has a '^'. Write a power with '**', as in I(2**dose).")


def _factor(term: Any) -> tuple[str, bool]:
    """A term's text, and whether it is a plain name."""
    if len(term.factors) > 1:
        raise ValueError(
            f"The formula has the interaction '{term}'. Matching and the bias correction find "
            "interactions themselves: join the covariates with '+', and leave the treatment out."
        )
    return term.factors[0].expr, term.factors[0].eval_method.value == "lookup"


def _evaluate(text: str, data: pd.DataFrame, distributions: Mapping[Hashable, Any]) -> Any:
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_eval

    columns = {name: _widened(values) for name, values in data.items() if isinstance(name, str)}
    if re.search(r"\*\*[\s(]*-", text):  # NumPy refuses negative powers of integers
        columns |= {name: v * 1.0 for name, v in columns.items() if v.dtype.kind in "iu"}
    try:
        with np.errstate(all="ignore"):  # what becomes NaN is reported by id later
            values = stateful_eval(text, {**TRANSFORMS, "sqrt": np.sqrt, **columns}, {}, {}, None)
    except NameError as error:
        advice = (
            "Expressions cannot use distributions; transform the readings first."
            if error.name in distributions
            else suggestion(error.name, columns)
        )
        raise ValueError(f"The term {text!r} uses {error.name!r}, not a column. {advice}") from None
    except (TypeError, ValueError, AttributeError, KeyError) as error:
        remedy = "Write a power with '**'" if "^" in text else "Add it to the data as a column"
        raise ValueError(f"The term {text!r} cannot be computed: {error}. {remedy}.") from None
    values = getattr(values, "__wrapped__", values)
    if np.shape(values) != (len(data),):
        raise ValueError(
            f"The term {text!r} does not give one value per unit. Use the plain variable: the "
            "method is already nonlinear."
        )
    if text.startswith("C("):
        return pd.Categorical(values, ordered=False)
    return values.array if isinstance(values, pd.Series) else values


def _widened(values: pd.Series) -> pd.Series:
    """Stata stores an age in one byte, in which its square would wrap around."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize == 8:
        return values
    return values.astype("int64" if isinstance(values.dtype, np.dtype) else "Int64")


def with_terms(new: pd.DataFrame, fitted: pd.DataFrame, names: Iterable[Hashable]) -> pd.DataFrame:
    """`new` with the computed terms of a formula, such as log(age), that it lacks.

    Only elementwise arithmetic is repeated. A term like scale(age) would mean something else on
    other units, and the names in a saved fit must not run as code.
    """
    for term in names:
        if not isinstance(term, str) or term in new.columns or term not in fitted.columns:
            continue
        used = variables_of(term)
        if not used or term in used or not used <= set(fitted.columns):
            continue
        code = _with_powers(term)  # R names its terms in its own words
        if _agree(np.asarray(_evaluate(code, fitted, {})), fitted[term].to_numpy()):
            new = new.assign(**{term: _evaluate(code, new, {})})
    return new


def _agree(computed: np.ndarray, stored: np.ndarray) -> bool:
    """Up to rounding, since log and exp differ in their last digit between NumPy's builds."""
    if computed.dtype.kind != "f" or stored.dtype.kind != "f":
        return np.array_equal(computed, stored)
    slack = 1000 * max(np.finfo(computed.dtype).eps, np.finfo(stored.dtype).eps)
    return np.allclose(computed, stored, rtol=0, atol=slack * np.abs(stored).max())


def variables_of(text: str) -> set[str]:
    """The names that an elementwise expression uses; empty for any other text."""
    quoted = set(re.findall(r"`([^`]+)`", text))
    try:
        pending: list[ast.AST] = [ast.parse(re.sub(r"`[^`]+`", "1", text), mode="eval")]
    except (SyntaxError, ValueError):
        return set()
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords:
            if ast.unparse(node.func).removeprefix("np.") not in _ELEMENTWISE:
                return set()
            pending += node.args
        elif isinstance(node, _ARITHMETIC):
            quoted |= {node.id} if isinstance(node, ast.Name) else set()
            pending += ast.iter_child_nodes(node)
        else:
            return set()
    return quoted

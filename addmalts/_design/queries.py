"""A subgroup written as a query: evaluating it, and reading it for likely mistakes."""

import ast
import inspect
import re
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, TypeGuard

import pandas as pd

from .._base.arrays import Bools
from .._base.messages import suggestion
from .._base.notes import Note, outside_frame

_GAP_METHODS = ("isna", "notna", "isnull", "notnull", "fillna")
_MOST_LABELS = 50  # a numeric column with more values is a quantity, not a set of labels
_TOKEN = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|`([^`]*)`|@(\w+)|([&|])""")


def evaluate(table: pd.DataFrame, text: str) -> tuple[Bools, list[Note], set[Hashable]]:
    """The units that meet the condition, notes about it, and the variables that it uses."""
    caller = outside_frame(inspect.currentframe())[0]
    scope = {"local_dict": dict(caller.f_locals), "global_dict": caller.f_globals} if caller else {}
    try:
        answer = table.eval(text, engine="python", **scope)
    except NameError as error:
        name = next(iter(re.findall(r"'(.*)'", str(error))), text)
        raise ValueError(
            f"subset {text!r} uses {name!r}, which is not a column of the data. "
            f"{suggestion(name, table.columns)} Put text values in quotes."
        ) from None
    except (SyntaxError, TypeError, ValueError, AttributeError, KeyError) as error:
        raise ValueError(
            f"subset {text!r} cannot be evaluated: {error}. Write it as for DataFrame.query, "
            "such as \"age >= 55 and sex == 'F'\"."
        ) from None
    if not isinstance(answer, pd.Series) or pd.api.types.infer_dtype(answer) != "boolean":
        raise ValueError(
            f"subset {text!r} is not true or false for each unit. Write a condition such as "
            "'age >= 55', or pass ids in a list."
        )
    members, query = answer.fillna(False).to_numpy(dtype=bool), Query(text)
    variables = {**caller.f_globals, **caller.f_locals} if caller else {}
    outside = [variables.get(node.attr) for node in query.nodes if _is_variable(node)]
    used = query.names - {"_at_"} | {v.name for v in outside if isinstance(v, pd.Series)}
    notes = [*_gap_notes(table, query, members), *_label_notes(table, query, variables)]
    return members, notes, used


def _is_variable(node: ast.AST) -> TypeGuard[ast.Attribute]:
    return isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "_at_"


class Query:
    """A query's syntax, with pandas' backticks and @ taken out of it."""

    def __init__(self, text: str) -> None:
        self.quoted: dict[str, str] = {}
        try:
            self.nodes = list(ast.walk(ast.parse(_TOKEN.sub(self._plain, text).strip())))
        except SyntaxError:
            self.nodes = []

    def _plain(self, token: re.Match[str]) -> str:
        string, column, variable, operator = token.groups()
        if column is not None:
            stand_in = f"_column_{len(self.quoted)}"
            self.quoted[stand_in] = column
            return stand_in
        if operator:  # in a query these bind as loosely as the words do
            return " and " if operator == "&" else " or "
        return string or f"_at_.{variable}"

    def name(self, node: ast.AST) -> str | None:
        return self.quoted.get(node.id, node.id) if isinstance(node, ast.Name) else None

    @property
    def names(self) -> set[str]:
        return set(filter(None, map(self.name, self.nodes)))

    def asked(self, *methods: str) -> set[str | None]:
        """The columns on which one of the methods is called."""
        calls = (n for n in self.nodes if isinstance(n, ast.Attribute) and n.attr in methods)
        return {self.name(call.value) for call in calls}

    def equalities(self) -> Iterator[tuple[str | None, ast.AST]]:
        """Each column that is tested for labels, with the expression of those labels."""
        for node in self.nodes:
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                for operator, left, right in zip(node.ops, sides, sides[1:], strict=False):
                    if isinstance(operator, ast.Eq | ast.NotEq | ast.In | ast.NotIn):
                        yield from ((self.name(left), right), (self.name(right), left))
            match node:
                case ast.Call(ast.Attribute(column, "isin" | "eq" | "ne"), [labels, *_]):
                    yield self.name(column), labels


def _gap_notes(table: pd.DataFrame, query: Query, members: Bools) -> Iterator[Note]:
    """pandas answers any comparison with a missing value silently."""
    undecided = query.names - query.asked(*_GAP_METHODS)
    for name, values in table.items():
        if name in undecided and (gaps := values.isna().to_numpy()).any():
            yield Note.of(
                "subset_gaps", name=name, ids=table.index[gaps], inside=(gaps & members).sum()
            )


def _label_notes(table: pd.DataFrame, query: Query, variables: Mapping[str, Any]) -> Iterator[Note]:
    for name, node in query.equalities():
        if name not in table.columns or not (labels := _labels(node, variables)):
            continue
        values = table[name]
        if not isinstance(values, pd.Series) or values.dtype.kind in "mM":
            continue
        try:
            held = values.dropna().unique().tolist()
        except TypeError:  # cells that are lists
            continue
        quantity = values.dtype.kind in "iuf" and len(held) > _MOST_LABELS
        known = set(held)
        absent = [x for x in labels if x not in known and (isinstance(x, str) or not quantity)]
        if absent:
            yield Note.of(
                "unknown_label", name=name, labels=absent, suggestion=suggestion(absent[0], held)
            )


def _labels(node: ast.AST, variables: Mapping[str, Any]) -> list[Any]:
    """The text and numbers that a literal or an @variable stands for."""
    if _is_variable(node):
        value = variables.get(node.attr)
    else:
        try:
            value = ast.literal_eval(node)
        except (ValueError, TypeError):
            return []
    listed = list(value) if isinstance(value, list | tuple | set) else [value]
    return [label for label in listed if isinstance(label, str | int | float)]

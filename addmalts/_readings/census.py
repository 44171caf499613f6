"""Counting units and faults piece by piece, to reach the verdict that the whole table would get."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.messages import counted, show, some
from .._base.notes import Note, Notes, distinct, warn
from .columns import as_table, numbers
from .counts import effective_counts, reading_counts, units_left, weights_note
from .curves import Curves
from .ids import as_index, check_one_type, id_notes, sort_order
from .roles import Columns
from .spill import Rows
from .times import as_times, name_the_day, time_numbers
from .timing import Timing

_SHOWN = 5  # rows without an id
_FIRST_TABLE = 1024  # ids; a hash table that is sized for the rows would not fit the cache
# Cells of text kept for the error message. A column of nothing but text must not fill the memory.
MOST_TEXT = 100_000
# What is counted for each unit. Rows are usable if they are finite and have a positive weight.
# NORM is the root of the sum of their squared weights.
GAPS, FINITE, BAD_WEIGHTS, USABLE, MASS, NORM = range(6)


@dataclass(frozen=True)
class Tally:
    """All that the checks need to know of one piece of the table."""

    rows: int
    ids: pd.Index
    per_unit: Floats  # (6, units)
    whole: bool
    lightest: float  # of the positive weights
    timing: Timing
    notes: Notes
    without_id: int
    first_without_id: Ints
    first_faults: dict[Any, int]  # the position of the first row with each kind
    text: dict[Any, tuple[pd.Series, int]]  # by column: the first cells, by id, and their number


def scan(table: pd.DataFrame, columns: Columns, carried: Iterable[str] = ()) -> tuple[Tally, Rows]:
    """A piece's tally, and its usable rows: `code` (a position in its ids), `value`, and so on.

    Any of the `carried` columns that the table has go along as they are.
    """
    owners, cells = columns.of(table)
    check_one_type(owners, f"The id column {show(columns.id)}")
    codes, found = pd.factorize(owners, size_hint=_FIRST_TABLE)
    text: dict[Any, tuple[pd.Series, int, int]] = {}
    rows = {"code": codes, "value": _numbers(cells["value"], owners, text)}
    rows |= {name: table[name].to_numpy() for name in carried if name in table}
    timing, notes = Timing(), list[Note]()
    if "time" in cells:
        times = as_times(cells["time"], columns.dayfirst, notes)
        rows["time"] = time_numbers(times)
        timing = Timing.of(cells["time"], times, rows["time"], owners)
    finite, has_id = np.isfinite(rows["value"]) & np.isfinite(rows.get("time", 0)), codes >= 0
    usable, bad = finite & has_id, np.zeros(len(codes), dtype=bool)
    if "weight" in cells:
        rows["weight"] = _numbers(cells["weight"], owners, text)
        bad = ~(np.isfinite(rows["weight"]) & (rows["weight"] >= 0))
        usable &= ~bad & (rows["weight"] > 0)
    if not usable.all():
        rows = {name: array[usable] for name, array in rows.items()}
    sizes, weights = np.bincount(rows["code"], minlength=len(found)), rows.get("weight")
    gaps, weightless, wrong = (
        np.bincount(codes[kind & has_id], minlength=len(found))
        for kind in (~finite, finite & ~usable, bad)
    )
    masses = [sizes, np.sqrt(sizes)] if weights is None else _masses(rows, len(found))
    without_id = np.flatnonzero(~has_id)
    faults = {"id": ~has_id, "weight": bad, "gap": ~finite}
    first_faults: dict[Any, int] = {
        kind: int(rows.argmax()) for kind, rows in faults.items() if rows.any()
    }
    first_faults |= {("text", name): row for name, (_, _, row) in text.items()}
    tally = Tally(
        rows=len(table),
        ids=as_index(found),
        per_unit=np.array([gaps, sizes + weightless, wrong, sizes, *masses], dtype=float),
        whole=weights is None or np.array_equal(weights, np.round(weights)),
        lightest=1 if weights is None else weights.min(initial=np.inf),
        timing=timing,
        notes=tuple(notes),
        without_id=len(without_id),
        first_without_id=without_id[:_SHOWN].copy(),
        first_faults=first_faults,
        text={name: (cells, number) for name, (cells, number, _) in text.items()},
    )
    return tally, rows


def _masses(rows: Rows, units: int) -> list[Floats]:
    """Each unit's sum of weights and their norm. Shares are squared, which cannot overflow."""
    mass = np.bincount(rows["code"], rows["weight"], units).astype(float)
    shares = rows["weight"] / mass[rows["code"]]
    with np.errstate(invalid="ignore"):
        return [mass, mass * np.sqrt(np.bincount(rows["code"], shares**2, units))]


def _numbers(cells: pd.Series, owners: Any, text: dict[Any, tuple[pd.Series, int, int]]) -> Floats:
    """As `numbers`, but cells of text are entered in `text`, to be refused all together."""
    try:
        return numbers(cells, f"Column {show(cells.name)}", owners)
    except ValueError:
        if cells.dtype.kind in "mMc":
            raise
    plain = cells.astype(object)
    rows = np.flatnonzero(pd.to_numeric(plain, errors="coerce").isna() & plain.notna())
    first = rows[:MOST_TEXT]
    text[cells.name] = plain.iloc[first].set_axis(np.asarray(owners)[first]), len(rows), rows[0]
    return np.full(len(cells), np.nan)


class Census:
    """The tallies of all pieces so far. Units are numbered in the order of their appearance."""

    def __init__(
        self,
        columns: Columns,
        names: Iterable[Any] = (),
        file_of: Callable[[int], str] | None = None,
    ) -> None:
        """For the messages, `names` are all the table's, and `file_of` finds a row's file."""
        self.columns, self.names, self.file_of = columns, list(names), file_of
        self.first_faults: dict[Any, int] = {}
        self.rows = 0
        self.ids = pd.Index([])
        self.per_unit = np.zeros((6, 0))
        self.whole, self.lightest, self.timing = True, np.inf, Timing()
        self.notes: Notes = ()
        self.without_id = 0
        self.first_without_id: Ints = np.zeros(0, dtype=int)
        self.text: dict[Any, tuple[pd.Series, int]] = {}

    def add(self, tally: Tally) -> Ints:
        """Count the next piece, and give the number of each of its units."""
        codes = self._number(tally.ids)
        self.per_unit = np.pad(self.per_unit, [(0, 0), (0, len(self.ids) - self.per_unit.shape[1])])
        with np.errstate(over="ignore"):
            self.per_unit[:NORM, codes] += tally.per_unit[:NORM]
            self.per_unit[NORM, codes] = np.hypot(self.per_unit[NORM, codes], tally.per_unit[NORM])
        positions = [self.first_without_id, tally.first_without_id + self.rows]
        self.first_without_id = np.concatenate(positions)[:_SHOWN]
        self.without_id += tally.without_id
        for kind, row in tally.first_faults.items():
            self.first_faults.setdefault(kind, self.rows + row)
        self.rows += tally.rows
        self.whole &= tally.whole
        self.lightest = min(self.lightest, tally.lightest)
        self.timing = self.timing.then(tally.timing)
        self.notes = distinct([*self.notes, *tally.notes])
        for name, (cells, number) in tally.text.items():
            earlier, before = self.text.get(name, (cells.iloc[:0], 0))
            self.text[name] = pd.concat([earlier, cells]).iloc[:MOST_TEXT], before + number
        return codes

    def rename(self, ids: pd.Index) -> None:
        """Give the units, in their order, new ids."""
        if not self.without_id:
            for name, (cells, number) in self.text.items():
                self.text[name] = cells.set_axis(ids[self.ids.get_indexer(cells.index)]), number
        self.ids = ids

    @property
    def sizes(self) -> Ints:
        """The usable rows of each unit."""
        return self.per_unit[USABLE].astype(np.int64)

    def settle(self, missing: str) -> tuple[pd.Index, Ints, Ints | None]:
        """Refuse what is wrong with the whole table, and apply `missing`.

        Gives the sorted ids, the row of the result for each unit number (-1 for a unit that was
        dropped), and the counts of readings.
        """
        columns = self.columns
        if self.rows == 0:
            as_table(pd.DataFrame(), "table")
        check_one_type(self.ids, f"The id column {show(columns.id)}")
        if self.without_id:
            more = f" and {self.without_id - _SHOWN:,} more" if self.without_id > _SHOWN else ""
            raise ValueError(
                f"The id column {show(columns.id)} is missing in {counted(self.without_id, 'row')} "
                f"(row positions {some(self.first_without_id)}{more}). Give every reading an id, "
                f"or remove those rows.{self._where('id')}"
            )
        for name in (columns.value, columns.weight):
            if name in self.text:
                with _ending_with(self._where(("text", name))):
                    _refuse_text(name, *self.text[name])
        self.timing.check(columns.time, name_the_day(columns.time, self.names))
        ids = as_index(self.ids).rename(columns.id)
        order = sort_order(ids)
        ids, per_unit = ids[order], self.per_unit[:, order]
        gaps, finite, bad = per_unit[[GAPS, FINITE, BAD_WEIGHTS]].astype(np.int64)
        if bad.any():
            raise ValueError(
                f"Column {show(columns.weight)} has {counted(int(bad.sum()), 'weight')} missing, "
                f"infinite or negative (ids {some(ids[bad > 0])}). Correct or remove those rows."
                f"{self._where('weight')}"
            )
        warn(*self.notes, *id_notes(ids, columns.id))
        with _ending_with(self._where("gap")):
            left = units_left(ids, gaps, finite, columns.readings, missing)
        places = np.full(len(ids), -1)
        places[order[left]] = np.arange(left.sum())
        counts = reading_counts(ids[left], per_unit[MASS, left], self.whole)
        if not columns.counts:
            counts = effective_counts(per_unit[MASS, left], per_unit[NORM, left])
        return ids[left], places, counts

    def finish(self, curves: Curves, places: Ints) -> Curves:
        """With the wear in seconds where their unit is known, once doubtful weights are raised."""
        if self.columns.weight is not None and self.columns.counts:
            units = np.argsort(places)[-len(curves.ids) :]
            totals, rows = self.per_unit[MASS, units], self.sizes[units]
            warn(weights_note(self.columns.weight, curves, totals, rows, self.lightest))
        if curves.series is None or self.timing.per_second is None:
            return curves
        series = replace(curves.series, wear=curves.series.wear / self.timing.per_second)
        return replace(curves, series=series, dated=True)

    def _where(self, fault: Any) -> str:
        if self.file_of is None or fault not in self.first_faults:
            return ""
        return f" The first is in {self.file_of(self.first_faults[fault])}."

    def _number(self, found: pd.Index) -> Ints:
        known = len(self.ids)
        if known == 0 or len(found) == 0:
            self.ids = self.ids if known else found
            return np.arange(len(found))
        joined = pd.concat([pd.Series(self.ids), pd.Series(found)], ignore_index=True)
        codes, self.ids = pd.factorize(joined)
        if any(len(pd.unique(part)) < len(part) for part in np.split(codes, [known])):
            raise ValueError(
                f"The id column {show(self.columns.id)} has several types, and its ids are too "
                f"long to be told apart as {joined.dtype}. Store them with one type everywhere."
            )
        return codes[known:]


@contextmanager
def _ending_with(words: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{error}{words}") from None


def _refuse_text(name: Any, cells: pd.Series, total: int) -> None:
    what = f"Column {show(name)}"
    if total > len(cells):
        what += f" has text in {total:,} rows. Its first part"
    numbers(cells, what, cells.index)

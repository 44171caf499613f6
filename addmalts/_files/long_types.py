"""A long table's text as ids, glucose, times and numbers."""

from contextlib import suppress

import pandas as pd

from .._base.notes import Note
from . import columns, long_glucose
from .cells import MISSING, as_text, is_filled, matches
from .dates import CLOCK, local_clock, parse_dates
from .glucose import MG, MMOL, UNIT, names_glucose, names_value, parse_sensed, unit_in
from .layout import Table
from .numbers import Notation, decimal_marks
from .options import Options


def glucose_columns(cells: pd.DataFrame, options: Options) -> list[str]:
    if options.glucose is not None:
        return [columns.resolve(options.glucose, cells.columns, "glucose")]
    names = [name for name in cells if names_glucose(name) and columns.is_measured(cells[name])]
    if not names and options.unit:
        raise ValueError("unit= is the unit of glucose. Name the glucose column with glucose=.")
    return names


def typed(
    table: Table,
    ids: list[str],
    owner: str | None,
    glucose: list[str],
    options: Options,
    notes: list[Note],
) -> pd.DataFrame:
    """Every column parsed, and after them the local clocks of times with offsets."""
    cells = table.cells
    text = [name for name in cells if columns.is_text(cells[name])]
    marks = [decimal_marks(cells[name]) for name in text if name not in ids]
    notation = Notation(options.decimal, table.separator, frozenset().union(*marks))
    done = _in_mg(table, glucose, owner, notation, options, notes)
    done |= _dates_by_their_hours(cells[text], options, notes)
    for name in text:
        if name in done:
            continue
        if name in ids:
            done[name] = columns.as_ids(cells[name], notes)
        elif columns.holds_tails(cells[name]):
            sensed = parse_sensed(cells[name], name, notation)
            values = long_glucose.with_tails(sensed, cells[name], options.limits, notes)
            done[name] = pd.Series(values, cells.index)
        else:
            done[name] = columns.inferred(cells[name], notation, options, notes)
    parsed = {name: done.get(name, cells[name]) for name in cells}
    return pd.DataFrame(parsed | _local_clocks(cells, {name: done[name] for name in text}))


def _dates_by_their_hours(
    cells: pd.DataFrame, options: Options, notes: list[Note]
) -> dict[str, pd.Series]:
    """A column of dates beside times of day, which can show the order of day and month."""
    date, clock = columns.date_and_clock(cells)
    if date is None or clock is None or not columns.names_day(date):
        return {}
    with suppress(ValueError):  # the dates are then read, or refused, by themselves
        text = columns.joined_times(cells[date], cells[clock])
        if is_filled(text).all() and matches(cells[clock], CLOCK).all():
            return {date: parse_dates(text, date, options.dayfirst, notes).dt.normalize()}
    return {}


def _local_clocks(cells: pd.DataFrame, parsed: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """For each column of times whose offsets are not all zero."""
    clocks = {}
    for name, times in parsed.items():
        if isinstance(times.dtype, pd.DatetimeTZDtype) and columns.local_name(name) not in cells:
            clock = local_clock(cells[name], times)
            if clock.count() and not clock.equals(times.dt.tz_localize(None)):
                clocks[columns.local_name(name)] = clock
    return clocks


def _in_mg(
    table: Table,
    glucose: list[str],
    owner: str | None,
    notation: Notation,
    options: Options,
    notes: list[Note],
) -> dict[str, pd.Series]:
    """The glucose columns in mg/dL, and their columns of units brought up to date."""
    cells, done = table.cells, {}
    for name in glucose:
        units = long_glucose.unit_column_of(name, cells)
        values = long_glucose.read_glucose(table, name, units, owner, notation, options, notes)
        done[name] = pd.Series(values, cells.index)
        if units is not None:
            done[units] = columns.plain_text(cells[units].mask(matches(cells[units], UNIT), MG))
    if not glucose:
        value = next(filter(names_value, cells), None)
        given = cells if value is None else cells[~matches(as_text(cells[value]), MISSING)]
        for units in long_glucose.unit_columns(given):
            long_glucose.check_unclaimed_units(given[units], notes)
        if unconverted := [n for n in cells if unit_in(f"{n} {table.units.get(n, '')}") == MMOL]:
            notes.append(Note.of("unconverted_mmol", columns=unconverted))
    return done

"""Finding the table within a grid: its header, its body and the rows that belong to neither."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Ints
from .._base.messages import counted, rows_named, show, some, spelled
from .._base.notes import Note
from .cells import MISSING, TEXT, Grid, is_filled, matches, quoted, spells
from .columns import names_person, names_time
from .dates import CLOCK, DATE
from .delimited import HEAD_ROWS, plain_name
from .glucose import HIGH, LOW, UNIT, names_glucose, names_value, unit_in
from .numbers import NUMBER

FOOTER_ROWS = 20  # that may be totals or remarks
_VALUE = f"(?:{NUMBER})(?: ?(?:{UNIT}))?|{DATE}|{CLOCK}"
_UNITS = (
    rf"{UNIT}|[(\[].*[)\]]|%|[a-zµ1]{{1,6}}/[a-z]{{1,4}}(?:\^?[23²³])?|kg|cm|min|bpm|m?s|mmhg|°[cf]"
    "|.*(?:yyyy|hh:mm).*"
)
_SMALL = r"[1-9]|[12]\d|3[0-3]"  # whole mmol/L
_TOTAL = r"(?:.* )?(?:sub)?totals?:?"
_SUMMARY = rf"{_TOTAL}|(?:sum|summe|gesamt|mean|average|median|mittelwert|moyenne|count|sd):?"


@dataclass(frozen=True)
class Table:
    """Named columns indexed by row number, and the units that a row below the header gave."""

    cells: pd.DataFrame
    units: dict[str, str]
    separator: str | None


def find_header(grid: Grid, notes: list[Note]) -> int | None:
    """The row of names above the first row of data; of several, the last with most known names."""
    sample = grid.cells.head(HEAD_ROWS)
    if sample.shape[1] < 2:
        return None
    filled, value = is_filled(sample), _where(sample, _VALUE)
    data = np.flatnonzero(value.any(axis=1))
    if not len(data):
        return None
    body = data[len(data) // 3 :]
    used, typed = filled[body].mean(axis=0) > 0.5, value[body].mean(axis=0) >= 0.5
    like_data = value[:, typed].all(axis=1) & typed.any() & (filled.sum(axis=1) > used.sum() / 2)
    like_data[body[-1]] = True
    used[0] = False  # R and pandas leave the column of row names unnamed.
    several = (filled.sum(axis=1) > 1) | (filled.shape[1] == 2) & ~filled[:, 0]
    names = filled[:, used].all(axis=1) & several & ~value.any(axis=1)
    doubtful = _where(sample, _UNITS).any(axis=1)
    doubtful |= (_where(sample, f"{MISSING}|{LOW}|{HIGH}") & filled)[:, typed].any(axis=1)
    doubtful |= sample[0].isin(sample[0][like_data & filled[:, 0]]).to_numpy()
    position = np.arange(len(sample))
    above = names & (position < np.argmax(like_data))
    # In two columns, a detail such as "Patients,2" looks like data. A blank row ends the details.
    after_blank = np.diff(sample.index, prepend=0) > 1
    restart = names & ~doubtful & after_blank & (position < body[-1]) & (like_data.cumsum() <= 3)
    restart &= ~above & ~pd.Series(map(frozenset, sample.to_numpy())).duplicated().to_numpy()
    if restart.any() and filled.sum(axis=1).max() == 2:
        header = int(sample.index[restart][0])
        if like_data[sample.index < header].any():
            notes.append(Note.of("title_rows", header=header))
        return header
    if (above & ~doubtful).any():
        rows = sample[above & ~doubtful][::-1]
        return int(rows.map(_is_known_name).sum(axis=1).idxmax())
    if not above.any():  # the rows may have more fields than the header has names
        above = (position < np.argmax(like_data)) & (sample.map(_is_known_name).sum(axis=1) > 1)
    return int(sample.index[above][0]) if above.any() else None


def _is_known_name(name: str) -> bool:
    return names_person(name) or names_time(name) or names_glucose(name)


def rows_below(grid: Grid, header: int, notes: list[Note]) -> pd.DataFrame:
    """The rows under the header, less any copies of it."""
    top, body = grid.split(header)
    copies = _rows_spelling(body, [[name] for name in top.iloc[-1]])
    if copies.empty:
        return body
    notes.append(Note.of("repeated_header", rows=copies.index))
    # Files joined end to end repeat their titles too.
    titles = {tuple(row) for row in top.iloc[:-1].to_numpy()}
    above = body.index.intersection([row - k for row in copies.index for k in range(1, header)])
    repeated = [row for row in above if tuple(body.loc[row]) in titles]
    return body.drop([*copies.index, *repeated])


def table_of(
    grid: Grid,
    header: int,
    body: pd.DataFrame,
    notes: list[Note],
    *,
    first: bool = True,
    last: bool = True,
    wanted: Collection[str] | None = None,
) -> Table:
    """Name the columns, and drop the first piece's row of units and the last one's footer."""
    names = grid.split(header)[0].iloc[-1].tolist()
    units = [""] * len(names)
    if first and len(body) and _starts_with_units(body):
        notes.append(Note.of("units_row", row=body.index[0]))
        units, body = body.iloc[0].tolist(), body.iloc[1:]
    if last:
        body = without_footer(body, notes)
    body = _without_remarks(body, notes)
    widths = grid.widths_of(body.index)
    _check_one_order(names, body)
    width = int(grid.widths_of(pd.Index([header]))[0])
    if grid.separator == ",":
        stated = _where(body.head(5), UNIT).any() or any(map(unit_in, units))
        for place, name in enumerate(names):
            if names_glucose(name) or unit_in(name) or (stated and names_value(name)):
                check_decimal_commas(body, place, name, widths > width)
    if grid.separator is not None:
        _check_long_rows(body, widths, header, width, grid.separator, notes)
    places = [j for j, name in enumerate(names) if name or is_filled(body[j]).any()]
    labels = {j: plain_name(names[j]) or f"Unnamed: {j}" for j in places}
    if wanted is not None:
        labels = {j: plain_name(names[j]) for j in places if plain_name(names[j]) in wanted}
    given = list(labels.values())
    twice = sorted({label for label in given if given.count(label) > 1})
    if twice:
        remedy = "; if that row is not the header, give read_readings header_row="
        raise ValueError(
            f"The header in row {header} names {some(twice)} more than once. Rename the "
            f"columns{remedy if wanted is None else ''}."
        )
    _check_short_rows(body[places[-1:]], widths, places[-1] + 1, notes)
    cells = body[list(labels)].set_axis(given, axis=1)
    return Table(cells, {label: units[j] for j, label in labels.items()}, grid.separator)


def without_subtotals(cells: pd.DataFrame, id: str, notes: list[Note]) -> pd.DataFrame:
    """Drop the rows whose id is 'Total' or '007 Total'."""
    totals = matches(cells[id], _TOTAL)
    if not totals.any() or totals.mean() > 0.5:
        return cells
    notes.append(Note.of("total_rows", cells=quoted(cells[id][totals])))
    return cells[~totals]


def _where(cells: pd.DataFrame, pattern: str) -> Bools:
    """Of the same shape. The columns are joined, because a pattern is slow to compile."""
    joined = pd.Series(cells.to_numpy().ravel(), dtype=TEXT)
    return matches(joined, pattern).reshape(cells.shape)


def _rows_spelling(body: pd.DataFrame, words: list[list[str]]) -> pd.DataFrame:
    """The rows in which each cell is one of its column's words."""
    for position, allowed in enumerate(words):
        found = spells(body[position], allowed)
        if not found.any():
            return body.iloc[:0, :0]
        body = body[found]
    return body


def _starts_with_units(body: pd.DataFrame) -> bool:
    """Whether the first row has no value, and a known unit or words that label the values below.

    A reading that is a word has an id or a time beside it.
    """
    first, below = body.iloc[0].astype(TEXT), body.iloc[1:6]
    if matches(first, f"{_VALUE}|{LOW}|{HIGH}").any():
        return False
    labels = ~matches(first, MISSING) & _where(below, _VALUE).any(axis=0)
    unnamed = matches(first, MISSING)[0] and labels.any()
    return bool(matches(first, _UNITS).any() or unnamed or labels.sum() > 1)


def _without_remarks(body: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Drop the rows that hold nothing but a phrase such as 'sensor changed'."""
    if body.shape[1] < 2 or (filled := is_filled(body[1])).all():
        return body
    alone = body[0][~filled][~is_filled(body[~filled].iloc[:, 1:]).any(axis=1)]
    phrases = alone[matches(alone, "#.*|.*[a-z] .*") & ~matches(alone, _VALUE)]
    remarks = phrases[~phrases.isin(body[0][filled])] if len(phrases) else phrases
    if remarks.empty:
        return body
    notes.append(Note.of("remark_rows", cells=quoted(remarks)))
    return body.drop(remarks.index)


def without_footer(body: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Drop closing rows that hold a lone remark, or a total under a label of their own."""
    labels: dict[int, str] = {}
    for row in body.index[::-1][:FOOTER_ROWS]:
        cells = [(place, cell) for place, cell in enumerate(body.loc[row]) if cell]
        place, label = cells[0]
        remark = len(cells) == 1 and not re.fullmatch(f"{_VALUE}|{LOW}|{HIGH}", label, re.I)
        summary = re.fullmatch(_SUMMARY, label, re.I)
        if not (remark or summary) or (body[place] == label).sum() > 1:
            break
        labels[row] = label
    if labels:
        skipped = quoted(pd.Series(labels).sort_index())
        notes.append(Note.of("footer_rows", cells=skipped))
    return body.iloc[: len(body) - len(labels)]


def _check_one_order(names: list[str], body: pd.DataFrame) -> None:
    """Files joined end to end may have had their columns in different orders."""
    named = _rows_spelling(body, [[*names, ""]] * len(names))
    rows = named.index[is_filled(named).sum(axis=1) > 1] if len(named) else named.index
    if len(rows):
        raise ValueError(
            f"The header returns in {rows_named(rows)} with its columns in another order. "
            f"Read the parts as separate files, and join them with {spelled('pd.concat')}."
        )


def _check_long_rows(
    body: pd.DataFrame, widths: Ints, header: int, width: int, separator: str, notes: list[Note]
) -> None:
    padded = widths > width
    if not padded.any():
        return
    long = body.index[is_filled(body.iloc[:, width:]).any(axis=1)]
    if len(long):
        raise ValueError(
            f"There are more fields in {rows_named(long)} than the {width} names in row {header}. "
            f"Quote any number or text that holds {show(separator)}, or name every column."
        )
    # Where every row ends in a separator, only a split number would show that it has one too many.
    digits, whole = (_where(body.head(HEAD_ROWS), number) for number in (r"\d\d?", r"-?\d+"))
    split = separator == "," and (whole[:, :-1] & digits[:, 1:]).all(axis=0).any()
    if split or not padded.all():
        notes.append(Note.of("long_rows", rows=body.index[padded], separator=separator))


def check_decimal_commas(body: pd.DataFrame, place: int, name: str, too_wide: Bools) -> None:
    """Refuse glucose such as 5,6 that the separator has split, with the 6 in the next column."""
    head = body[place].head(HEAD_ROWS)
    whole = matches(head, f"{_SMALL}|{MISSING}|{LOW}|{HIGH}").all()
    if not whole or matches(head, "[12]|").all() or place + 1 not in body:  # 1 and 2 are a flag's
        return
    split = matches(body[place], _SMALL) & matches(body[place + 1], r"\d+")
    decimals = body[place + 1][split]
    # No sensor gives whole mmol/L only, but a table of a few rows may.
    tenths = split.mean() > 0.5 and matches(decimals, r"\d").all() and decimals.nunique() > 3
    if tenths or (split & too_wide).any():
        raise ValueError(
            f"Column {show(name)} seems to be split at a decimal comma "
            f"({quoted(body[place][split] + ',' + decimals)}), since commas also separate the "
            "fields. Quote the numbers, or write them with a decimal point."
        )


def _check_short_rows(cells: pd.DataFrame, widths: Ints, width: int, notes: list[Note]) -> None:
    """Programs may leave out empty last fields; a row that lacks a regular value is damaged."""
    short = widths < width
    only_last = len(short) > 1 and not short[:-1].any()
    if not short.any() or (is_filled(cells.iloc[:, -1]).mean() <= 0.5 and not only_last):
        return
    rows = cells.index[short]
    if matches(cells.iloc[: len(cells) - only_last, -1], _VALUE).mean() > 0.5:
        raise ValueError(
            f"{counted(len(rows), 'row')} of the table ({rows_named(rows)}) ended before the last "
            f"of its {width} fields. Complete or remove those rows; the file may be cut off."
        )
    notes.append(Note.of("short_rows", rows=rows, fields=width))

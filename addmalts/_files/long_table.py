"""Long tables: one row per reading, with a column for the unit's id."""

from dataclasses import replace
from numbers import Integral
from typing import Literal

import pandas as pd

from .._base.messages import show, some
from .._base.notes import Note
from . import columns, long_glucose
from .cells import Grid, as_text, matches, vouch_for
from .dates import local_clock
from .delimited import plain_name
from .exports import find_export, rows_of, sensor_rows
from .glucose import HIGH, LOW, MG, MMOL, UNIT, names_glucose, parse_sensed, unit_in
from .layout import Table, find_header, rows_below, table_of, without_subtotals
from .long_rows import without_gaps, without_meter_rows, without_repeats, without_second_devices
from .numbers import NUMBER, Notation, decimal_marks
from .options import Options
from .source import PathLike, as_path, load, reporting


def read_readings(
    path: PathLike,
    *,
    id: str | None = None,
    glucose: str | None = None,
    unit: Literal["mg/dL", "mmol/L"] | None = None,
    limits: tuple[float, float] | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    keep_repeats: bool = False,
) -> pd.DataFrame:
    """Read a long table, one row per reading, from a text, Excel, Parquet, SAS or Stata file.

    The format, separator, header row and column types are found from the content. Where the file
    is ambiguous, the error names the argument that settles it. Every dropped or converted reading
    is reported in a warning.

    Parameters
    ----------
    path : str or Path
        Delimited text, .xlsx, JSON, Parquet, .dta, .sas7bdat or .xpt, which may be compressed.
    id : str, optional
        The column of ids, if it is not named like `id`, `PtID` or `subject`. Ids are integers
        where that loses nothing of their spelling, and otherwise text.
    glucose : str, optional
        The column of glucose readings, if it is not named like `glucose`, `gl` or `sgv`.
        Only glucose is converted from mmol/L to mg/dL.
    unit : {"mg/dL", "mmol/L"}, optional
        The unit of glucose in the file, if the file does not state it.
    limits : (float, float), optional
        The values of `Low` and `High`, in mg/dL for glucose. By default Dexcom's 40 and 400,
        for glucose whose numbers lie in that range.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February. Needed only if no date in the column shows it.
    decimal : {".", ","}, optional
        The decimal mark of numbers such as 1,234. Needed only if no other number shows it.
    encoding : str, optional
        The code page of text that is neither Unicode nor Western European.
    sheet : str or int, optional
        The worksheet's name or position from 0, if several hold a table.
    header_row : int, optional
        The row of column names, counted from 1 as in the messages.
    keep_repeats : bool
        Keep rows that repeat another in id, timestamp and values, and a second device's copies
        of the same readings. In a table without timestamps, equal rows are always kept.

    Returns
    -------
    DataFrame of shape (readings, columns)
        The file's columns under their own names, in the file's order of rows. Times with
        offsets are in UTC, and their local clock is added as a column such as `time_local`.
        ``.attrs["notes"]`` lists the warnings.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "readings.csv")
    ...     _ = path.write_text("id;time;gl\\n007;31.01.2024 8:00;99,5\\n7;01.02.2024 8:00;120")
    ...     read_readings(path)
        id                time     gl
    0  007 2024-01-31 08:00:00   99.5
    1    7 2024-02-01 08:00:00  120.0
    """
    options = Options(dayfirst, limits, decimal, unit, id, glucose)
    file = as_path(path)
    if file.is_dir():
        raise ValueError(f"{file} is a folder. Name one file, or use read_cgm for exports.")
    with reporting(file) as notes:
        table, options = untyped(load(file, encoding, notes), sheet, header_row, options, notes)
        readings, owner = typed(table, options, notes)
        readings = without_gaps(readings, owner, notes)
        if not keep_repeats:
            readings = without_repeats(readings, owner, notes)
            readings = without_second_devices(readings, owner, notes)
    readings = readings.reset_index(drop=True)
    readings.attrs = {"notes": [note.message for note in notes]}
    return readings


def untyped(
    content: pd.DataFrame | dict[str, Grid],
    sheet: str | int | None,
    header: int | None,
    options: Options,
    notes: list[Note],
) -> tuple[Table, Options]:
    """The table within a file's content, and the options with what a vendor's header adds."""
    if isinstance(content, pd.DataFrame):
        return _from_typed_file(content, options), options
    return _from_grid(_sheet(content, sheet), header, options, notes)


def _sheet(sheets: dict[str, Grid], sheet: str | int | None) -> Grid:
    if sheet is None:
        tables = [name for name, grid in sheets.items() if len(sheets) > 1 and _has_numbers(grid)]
        if len(tables) > 1:
            raise ValueError(f"The sheets {some(tables, 12)} each hold data. Pass sheet=.")
        return sheets[(tables or list(sheets))[0]]
    if "" in sheets:
        raise ValueError("The file is text and has no sheets. Leave out sheet=.")
    if isinstance(sheet, Integral) and 0 <= int(sheet) < len(sheets):
        return list(sheets.values())[int(sheet)]
    if sheet not in sheets:
        raise ValueError(f"There is no sheet {show(sheet)}. Pass one of {some(sheets, 12)}.")
    return sheets[str(sheet)]


def _has_numbers(grid: Grid) -> bool:
    numeric = any(matches(cells, NUMBER).any() for _, cells in grid.cells.items())
    return grid.cells.shape[1] > 1 and numeric


def _from_grid(
    grid: Grid, header: int | None, options: Options, notes: list[Note]
) -> tuple[Table, Options]:
    vouch_for(grid.cells, grid.doubts, notes)
    export = find_export(grid)
    if header is None:
        header = export.header if export else find_header(grid, notes)
    if header is None and len(grid.cells) <= 1:
        raise ValueError("There are no rows of readings. Export the file again.")
    if header is None:
        raise ValueError(
            "No row that names every column was found above rows with numbers. A long table has "
            "at least two columns, for id and reading. Add the names, or pass header_row=."
        )
    if header not in grid.cells.index:
        raise ValueError(f"header_row={show(header)} is no row with names. Rows count from 1.")
    if export and export.header == header:
        body = rows_of(grid, export, notes)
        rows = sensor_rows(grid, export, body, notes)
        if len(rows) < len(body):
            skipped = len(body) - len(rows)
            notes.append(Note.of("other_rows", count=skipped, vendor=export.vendor.name))
        name = plain_name(export.name(grid, "glucose"))
        limits = options.limits or export.vendor.limits
        body, options = rows, replace(options, glucose=options.glucose or name, limits=limits)
    else:
        body = rows_below(grid, header, notes)
    table = table_of(grid, header, body, notes)
    if table.cells.empty:
        raise ValueError(f"There are no readings below the header in row {header}.")
    return table, options


def _from_typed_file(table: pd.DataFrame, options: Options) -> Table:
    """The file's own types stand. Only its text is read further, and not that of ids."""
    if table.empty:
        raise ValueError("There are no rows of readings. Export the file again.")
    ids = [options.id, *columns.id_columns(table.columns)]
    for name, values in table.items():
        held = values.cat.categories if values.dtype == "category" else values
        if name not in ids and pd.api.types.infer_dtype(held) == "string":
            table[name] = as_text(values)
        elif columns.is_text(values):
            table[name] = values.astype(object)
    return Table(table, {}, ",")


def typed(table: Table, options: Options, notes: list[Note]) -> tuple[pd.DataFrame, str | None]:
    """The table with every column parsed, and the name of its id column."""
    ids = columns.id_columns(table.cells.columns)
    if options.id is not None:
        ids.insert(0, columns.resolve(options.id, table.cells.columns, "id"))
    owner = ids[0] if ids else columns.first_label(table.cells)
    if owner is not None and columns.is_text(table.cells[owner]):
        table = replace(table, cells=without_subtotals(table.cells, owner, notes))
        if not ids and columns.is_label(table.cells[owner]):
            ids = [owner]
    table = replace(table, cells=without_meter_rows(table.cells, notes))
    cells = table.cells
    text = [name for name in cells if columns.is_text(cells[name])]
    marks = [decimal_marks(cells[name]) for name in text if name not in ids]
    notation = Notation(options.decimal, table.separator, frozenset().union(*marks))
    done = _glucose_columns(table, owner, notation, options, notes)
    for name in text:
        if name in done:
            continue
        if name in ids:
            done[name] = columns.as_ids(cells[name], notes)
        elif columns.holds_tails(cells[name]):
            sensed = parse_sensed(cells[name], name, notation)
            values = long_glucose.with_tails(sensed, cells[name], options.limits, False, notes)
            done[name] = pd.Series(values, cells.index)
        else:
            done[name] = columns.inferred(cells[name], notation, options, notes)
    parsed = {name: done.get(name, cells[name]) for name in cells}
    return pd.DataFrame(parsed | _local_clocks(cells, {name: parsed[name] for name in text})), owner


def _local_clocks(cells: pd.DataFrame, parsed: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """For each column of times whose offsets are not all zero."""
    clocks = {}
    for name, times in parsed.items():
        if isinstance(times.dtype, pd.DatetimeTZDtype) and columns.local_name(name) not in cells:
            clock = local_clock(cells[name], times)
            if not clock.equals(times.dt.tz_localize(None)):
                clocks[columns.local_name(name)] = clock
    return clocks


def _glucose_columns(
    table: Table, owner: str | None, notation: Notation, options: Options, notes: list[Note]
) -> dict[str, pd.Series]:
    """The glucose columns in mg/dL, and their columns of units brought up to date."""
    cells = table.cells
    if options.glucose is None:
        names = [name for name in cells if names_glucose(name) and _is_measured(cells[name])]
    else:
        names = [columns.resolve(options.glucose, cells.columns, "glucose")]
    if not names and options.unit:
        raise ValueError("unit= is the unit of glucose. Name the glucose column with glucose=.")
    units = long_glucose.unit_columns(cells)
    owners = pd.Series("all", cells.index) if owner is None else cells[owner]
    done: dict[str, pd.Series] = {}
    for name in names:
        label = long_glucose.unit_column_of(name, cells, units)
        stated = None if label is None else cells[label]
        values = long_glucose.read_glucose(table, name, stated, owners, notation, options, notes)
        done[name] = pd.Series(values, cells.index)
        if label is not None:
            done[label] = columns.plain_text(cells[label].mask(matches(cells[label], UNIT), MG))
    if not names:
        for label in units:
            long_glucose.check_unclaimed_units(cells[label], notes)
    unconverted = [n for n in cells if unit_in(f"{n} {table.units.get(n, '')}") == MMOL]
    if unconverted and not names:
        notes.append(Note.of("unconverted_mmol", columns=unconverted))
    return done


def _is_measured(values: pd.Series) -> bool:
    """False of a column such as `cgm` that says yes or no."""
    if values.dtype.kind not in "iuf" and not columns.is_text(values):
        return False
    distinct = as_text(values.drop_duplicates())
    reading = matches(distinct, f"(?:{NUMBER})(?: ?(?:{UNIT}))?")
    flags = matches(distinct, rf"[012](?:\.0)?|{LOW}|{HIGH}")
    return bool((reading & ~flags).any())

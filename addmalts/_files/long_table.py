"""Long tables: one row per reading, with a column for the unit's id."""

from dataclasses import replace
from numbers import Integral
from typing import Literal

import pandas as pd

from .._base.messages import show, some
from .._base.notes import Note
from . import columns
from .cells import Grid, as_text, matches, vouch_for
from .error_codes import without_error_codes
from .exports import find_export, sensor_rows, with_names
from .glucose import HIGH, LOW, names_glucose
from .kinds import sensor_rows_of
from .layout import Table, find_header, rows_below, table_of, without_subtotals
from .long_rows import without_empty, without_gaps, without_repeats, without_second_devices
from .long_types import glucose_columns, typed
from .numbers import NUMBER
from .options import Options
from .source import PathLike, as_path, load, reporting

_DEVICES = 3  # that one person's table may name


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
        offsets are in UTC. Where offsets give the local clock, it is added as a column
        such as `time_local`. ``.attrs["notes"]`` lists the warnings.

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
        content = load(file, encoding, notes)
        if isinstance(content, pd.DataFrame):
            table, roles = _from_typed_file(content, options), dict[str, str]()
        else:
            grid = _sheet(content, sheet)
            table, roles, options = _from_grid(grid, header_row, options, notes)
        readings = _readings(table, roles, options, keep_repeats, notes)
    readings = readings.reset_index(drop=True)
    readings.attrs = {"notes": [note.message for note in notes]}
    return readings


def _readings(
    table: Table, roles: dict[str, str], options: Options, keep_repeats: bool, notes: list[Note]
) -> pd.DataFrame:
    """The typed rows that are readings. Only a vendor's export has `roles`."""
    cells, ids, owner = table.cells, *_ids_and_owner(table.cells, options, bool(roles))
    if owner is not None and columns.is_text(cells[owner]):
        cells = without_subtotals(cells, owner, notes)
        ids = ids or ([owner] if columns.is_label(cells[owner]) else [])
    glucose = glucose_columns(cells, options)
    if not roles:
        cells = sensor_rows_of(cells, next(iter(glucose), None), options, notes)
    for name in glucose:
        cells = without_error_codes(cells, name, notes)
    readings = typed(replace(table, cells=cells), ids, owner, glucose, options, notes)
    if roles:
        readings = without_empty(readings, glucose[0], owner, notes)
    else:
        readings = without_gaps(readings, owner, notes)
    if keep_repeats:
        return readings
    # A vendor gives each copy of a reading a key of its own.
    keys = [name for name in ids if roles and name != owner and readings[name].is_unique]
    readings = readings.loc[without_repeats(readings.drop(columns=keys), owner, notes).index]
    if options.id is None and _is_device(readings, owner):
        owner = None
    return without_second_devices(readings, owner, glucose, roles.get("device"), notes)


def _ids_and_owner(
    cells: pd.DataFrame, options: Options, exported: bool
) -> tuple[list[str], str | None]:
    """The columns of ids, and the one that says whose each reading is."""
    ids = columns.id_columns(cells.columns)
    if options.id is not None:
        return [columns.resolve(options.id, cells.columns, "id"), *ids], options.id
    if exported:
        return ids, columns.person_column(cells)
    return ids, ids[0] if ids else columns.first_label(cells)


def _is_device(table: pd.DataFrame, owner: str | None) -> bool:
    """Whether the column that was taken for the id names one person's devices."""
    if owner is None or not columns.device_column([owner]):
        return False
    return table[owner].nunique() <= _DEVICES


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
) -> tuple[Table, dict[str, str], Options]:
    """The table, and for a vendor's export its roles and the options that they settle."""
    vouch_for(grid.cells, grid.doubts, notes)
    grid = with_names(grid) if header is None else grid
    export, roles = find_export(grid), {}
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
        (body, total), roles = sensor_rows(grid, export, notes), export.roles(grid)
        if len(body) < total:
            notes.append(Note.of("other_rows", count=total - len(body), vendor=export.vendor.name))
        limits = options.limits or export.vendor.limits
        options = replace(options, glucose=options.glucose or roles["glucose"], limits=limits)
    else:
        body = rows_below(grid, header, notes)
    table = table_of(grid, header, body, notes)
    if table.cells.empty:
        raise ValueError(f"There are no readings below the header in row {header}.")
    return table, roles, options


def _from_typed_file(table: pd.DataFrame, options: Options) -> Table:
    """The file's own types stand. Only its text is read further, and not that of ids."""
    if table.empty:
        raise ValueError("There are no rows of readings. Export the file again.")
    ids = [options.id, *columns.id_columns(table.columns)]
    glucose = [n for n in table if n == options.glucose or names_glucose(n)]
    for name, values in table.items():
        held = values.cat.categories if values.dtype == "category" else values
        kind = pd.api.types.infer_dtype(held)
        if name not in ids and (kind == "string" or _is_labelled(values, glucose, options)):
            table[name] = as_text(values)
        elif columns.is_text(values):
            table[name] = values.astype(object)
    return Table(table, {}, ",")


def _is_labelled(values: pd.Series, glucose: list[str], options: Options) -> bool:
    """Whether some readings have labels. Elsewhere Low and High may be the ends of a scale."""
    if values.dtype != "category":
        return False
    if glucose or options.limits is None:
        return values.name in glucose
    return bool(matches(as_text(pd.Series(values.cat.categories)), f"{LOW}|{HIGH}").any())

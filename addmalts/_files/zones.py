"""Time zones as files spell them: offsets, abbreviations and names such as Europe/Berlin."""

import re
import zoneinfo
from functools import cache

import numpy as np
import pandas as pd

_HOURS_EAST = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST",
    -4: "EDT",
    0: "Z UTC GMT WET",
    1: "BST WEST CET MEZ",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    8: "AWST HKT SGT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_ABBREVIATIONS = {name: hours for hours, names in _HOURS_EAST.items() for name in names.split()}
# Each stands for several zones: CST is that of Chicago, Havana and Shanghai.
_AMBIGUOUS = "CST|CDT|IST|AST"
_OFFSET = r"[-+]\d\d(?::?\d\d)?|(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?"
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)/[\w/+-]+"
ZONE = "|".join([_OFFSET, *_ABBREVIATIONS, _AMBIGUOUS, "(?-i:[A-Z]{2,4}T)", _PLACE])


def offsets_of(zones: pd.Series, times: pd.Series) -> pd.Series:
    """How far each row's zone is ahead of UTC, with NaT where its spelling does not tell.

    The times may be in UTC, or on the zones' own clocks.
    """
    offsets = np.full(len(zones), "NaT", dtype="timedelta64[us]")
    codes, distinct = pd.factorize(zones)
    for code, spelling in enumerate(distinct):
        zone, rows = spelling.upper(), codes == code
        if zone in _ABBREVIATIONS:
            offsets[rows] = pd.Timedelta(hours=_ABBREVIATIONS[zone])
        elif re.fullmatch(_OFFSET, zone):
            offsets[rows] = _stated_offset(zone)
        elif "/" in zone and zone in _places():
            offsets[rows] = _offsets_in(_places()[zone], times[rows])
    return pd.Series(offsets, times.index)


def _stated_offset(zone: str) -> pd.Timedelta:
    digits = re.sub(r"\D", "", zone)
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return pd.Timedelta(hours=hours, minutes=minutes) * (-1 if "-" in zone else 1)


@cache
def _places() -> dict[str, str]:
    return {name.upper(): name for name in zoneinfo.available_timezones()}


def _offsets_in(place: str, times: pd.Series) -> pd.Series:
    """An hour that the clock runs twice is taken for the first of the two."""
    if times.dt.tz is None:
        first = np.ones(len(times), dtype=bool)
        times = times.dt.tz_localize(place, ambiguous=first, nonexistent="shift_forward")
    return times.dt.tz_convert(place).dt.tz_localize(None) - times.dt.tz_convert(None)

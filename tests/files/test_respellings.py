"""One patient's readings stay the same however the table is spelt."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")

# The header, a reading and a row of another kind. T is the time, and V the value.
LAYOUTS = {
    "plain": ("time|glucose|source", "T|V|sensor", "T|V|manual"),
    "unit alone": ("Sensorid|nr|Zeit|UNIT", "S1|7|T|V", None),
    "measures": ("class|value|note|occurred_at", "GlucoseMeasurement|V||T", "Steps|V|Zoë|T"),
    "phone": ("type|unit|startDate|value", "BloodGlucose|UNIT|T|V", "HeartRate|count/min|T|V"),
    "diary": ("Timestamp|UDT_CGMS|BG_LEVEL", "T|V|", "T||V"),
    "clarity": ("Timestamp|Event Type|Glucose Value (UNIT)", "T|EGV|V", "T|Calibration|V"),
}
DATES = ["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M:%S"]
ZONES = ["", "+05:30", " -0800", " CEST", " IST", " America/Denver", " GMT+8"]


def respelt(layout, times, values, rng):
    separator, date, zone = (str(rng.choice(options)) for options in (list(",;\t|"), DATES, ZONES))
    unit, factor = [("mg/dL", 1), ("mmol/L", 18.016)][rng.integers(2)]
    mark = "," if rng.random() < 0.5 else "."

    def row(pattern, time=None, value=0):
        number = f"{round(value / factor, 4):g}".replace(".", mark)
        cells = {"T": time and time.strftime(date) + zone, "V": number}
        return [cells.get(cell, cell.replace("UNIT", unit)) for cell in pattern.split("|")]

    header, reading, other = LAYOUTS[layout]
    rows = [row(reading, time, value) for time, value in zip(times, values, strict=True)]
    rows += [row(other, time + pd.Timedelta(minutes=2), 333) for time in times[:3] if other]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=int(rng.integers(2)))
    writer.writerows([row(header), *(rows[i] for i in rng.permutation(len(rows)))])
    case = [str, str.upper, str.lower][rng.integers(3)]
    return case(text.getvalue()).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "seeds", [range(5), pytest.param(range(5, 150), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_respelt_table_gives_the_same_readings(tmp_path, layout, seeds):
    for seed in seeds:
        rng = np.random.default_rng([seed, *layout.encode()])
        times = pd.date_range(f"2024-07-{rng.integers(1, 29)} 23:00", periods=24, freq="5min")
        values = rng.integers(41, 400, len(times))
        (tmp_path / "p.csv").write_bytes(respelt(layout, times, values, rng))
        table = am.read_cgm(tmp_path / "p.csv")
        assert (table.time.tolist(), table.glucose.tolist()) == (list(times), list(values)), seed

"""Episodes beside those of iglu's `episode_calculation`, on real readings in ADDMALTS_DATA.

    python -m benchmarks.episodes [IGLU_SOURCE]

It needs Rscript with the package iglu; or the folder of iglu's source, with dplyr and lubridate.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am

PATIENTS = 60  # the first of each study, since iglu is slow
NAMES = {
    "hypo lv2": "episodes_below_54",
    "hypo lv1": "episodes_below_70",
    "hypo extended": "extended_below_70",
    "hyper lv1": "episodes_above_180",
    "hyper lv2": "episodes_above_250",
}
IN_R = """
given <- commandArgs(TRUE)
suppressMessages(library(dplyr))
if (is.na(given[2])) library(iglu) else {
  for (file in c("utils.R", "episode_calculation.R")) source(file.path(given[2], "R", file))
}
readings <- read.csv(given[1])
readings$time <- as.POSIXct(readings$time, "UTC")
write.csv(suppressWarnings(episode_calculation(readings, tz = "UTC")), given[1])
"""


def studies(folder: Path) -> dict[str, pd.DataFrame]:
    jdrf = am.jdrf.load(folder / "jdrf_readings").readings
    tables = {
        "Hall": pd.read_csv(folder / "other_exports/hall_long.csv.gz", parse_dates=["time"]),
        "Weinstock": pd.read_csv(folder / "weinstock/readings.csv.gz", parse_dates=["time"]),
        "JDRF": jdrf[jdrf["blinded"]].rename(columns={"glucose": "gl"}),
    }
    return {
        name: table.loc[table["id"].isin(table["id"].unique()[:PATIENTS]), ["id", "time", "gl"]]
        for name, table in tables.items()
    }


def by_iglu(readings: pd.DataFrame, source: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each patient's rates per week, and their counts."""
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "episodes.R"), Path(folder, "table.csv")
        script.write_text(IN_R)
        readings.to_csv(table, index=False)
        subprocess.run(["Rscript", script, table, *source], check=True)
        found = pd.read_csv(table)
    found["name"] = (found["type"] + " " + found["level"]).map(NAMES)
    wide = found.dropna(subset="name").pivot_table(
        ["avg_ep_per_day", "total_episodes"], "id", "name"
    )
    return 7 * wide["avg_ep_per_day"], wide["total_episodes"]


def compared(readings: pd.DataFrame, source: list[str]) -> dict[str, float]:
    theirs, counts = by_iglu(readings, source)
    everything = am.cgm.period(readings, readings.groupby("id")["time"].min(), 10_000, min_wear=0)
    ours = am.cgm.metrics(everything).loc[theirs.index, theirs.columns]
    differs = ~np.isclose(ours, theirs, rtol=1e-9)
    return {
        "patients": len(ours),
        "episodes": int(counts.sum().sum()),
        "rates": ours.size,
        "different": differs.sum(),
        "largest difference": (ours - theirs).abs().max().max(),
    }


def main(source: list[str]) -> None:
    warnings.simplefilter("ignore", am.AddMaltsWarning)
    tables = studies(Path(os.environ["ADDMALTS_DATA"]))
    rows = {name: compared(readings, source) for name, readings in tables.items()}
    print(pd.DataFrame.from_dict(rows, orient="index").to_string())


if __name__ == "__main__":
    main(sys.argv[1:])

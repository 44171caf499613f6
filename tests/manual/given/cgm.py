"""A simulated trial of 24 patients, each with an export before treatment and one after."""

from pathlib import Path

from exports import write_trial

write_trial(Path("exports"), n=24, days=14).to_csv("patients.csv")

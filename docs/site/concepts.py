"""Draw the pictures of docs/concepts.md. All their data are simulated."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import lfilter
from scipy.special import expit, ndtri

import addmalts as am

FOLDER = Path(__file__).parents[1] / "figures"
LEVELS = am.wasserstein.grid()
TREATED, CONTROL, FAINT = "#D55E00", "#0072B2", "0.6"
GLUCOSE = "Glucose (mg/dL)"


def one_unit() -> Figure:
    """Three days of readings, their histogram and their quantile function."""
    steps = np.random.default_rng(3).normal(size=3 * 288)
    drift = lfilter([1], np.poly([0.9, 0.9]), steps)
    glucose = 145 * np.exp(0.28 * drift / drift.std())
    high = np.quantile(glucose, 0.9)

    figure, (series, histogram, curve) = plt.subplots(1, 3, figsize=(9, 2.8), sharey=True)
    series.plot(np.arange(len(glucose)) / 288, glucose, color=CONTROL, linewidth=1)
    series.set(title="The readings", xlabel="Day", ylabel=GLUCOSE, xticks=range(4))
    histogram.hist(glucose, bins=25, orientation="horizontal", color=CONTROL)
    histogram.set(title="Their distribution", xlabel="Readings")
    curve.plot(LEVELS, np.quantile(glucose, LEVELS), color=CONTROL)
    curve.plot(0.9, high, "o", color="black")
    curve.annotate(f"90% lie below {high:.0f}", (0.87, high + 6), ha="right")
    curve.set(title="Their quantile function", xlabel="Level")
    for axes in figure.axes:
        axes.axhline(high, color=FAINT, linestyle=":")
    figure.suptitle("One simulated patient")
    return figure


def three_effects() -> Figure:
    """Pairs of barycenters, and their differences."""
    control = 150 * np.exp(0.25 * ndtri(LEVELS))
    treatments = {
        "Shifts every reading": control - 20,
        "Narrows the distribution": 150 + 0.6 * (control - 150),
        "Lowers only the highs": control - 0.5 * np.maximum(control - 165, 0),
    }
    figure, (above, below) = plt.subplots(2, 3, figsize=(9, 4.4), sharex=True, sharey="row")
    for (title, treated), arms, effect in zip(treatments.items(), above, below, strict=True):
        arms.plot(LEVELS, control, color=CONTROL, label="Control")
        arms.plot(LEVELS, treated, color=TREATED, linestyle="--", label="Treated")
        arms.set(title=title)
        effect.axhline(0, color=FAINT, linewidth=1)
        effect.plot(LEVELS, treated - control, color="black")
        effect.set(xlabel="Level")
    above[0].set(ylabel="Barycenter (mg/dL)")
    above[0].legend(frameon=False)
    below[0].set(ylabel="Effect (mg/dL)")
    figure.suptitle("Three made-up treatments")
    return figure


def draw_units(axes: Axes, units: pd.DataFrame, alpha: float) -> None:
    for arm, rows, mark, color in (
        ("Treated", units.t, "^", TREATED),
        ("Control", ~units.t, "o", CONTROL),
    ):
        axes.plot(units.age[rows], units.height[rows], mark, c=color, ms=4, alpha=alpha, label=arm)


def matching_and_overlap() -> Figure:
    """The outcome follows age and not height, and everyone over 70 is treated."""
    rng, n = np.random.default_rng(0), 300
    units = pd.DataFrame({"age": rng.uniform(20, 80, n), "height": rng.normal(170, 9, n)})
    units["t"] = (units.age > 70) | (rng.random(n) < expit((units.age - 55) / 30))
    units["y"] = units.age + rng.normal(0, 2, n)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)  # of the overlap that is drawn
        result = am.fit(units, "y", "t", ["age", "height"], repeats=1, progress=False)
    chosen = np.hypot(units.age - 45, units.height - 170)[units.t].idxmin()
    matches = units.loc[result.matches().query("id == @chosen")["match"]]
    flagged = units[result.overlap().flagged]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True)
    for axes, alpha in ((left, 0.25), (right, 1)):
        draw_units(axes, units, alpha)
    draw_units(left, pd.concat([units.loc[[chosen]], matches]), 1)
    left.plot(units.age[chosen], units.height[chosen], "^", color=TREATED, mec="black", ms=10)
    right.axvspan(70, 81, color="0.9", zorder=0, label="No controls")
    right.plot("age", "height", "ko", data=flagged, ms=8, mfc="none", mew=0.6, label="Flagged")
    left.set(title="One unit and its ten matches", xlabel="Age (years)", ylabel="Height (cm)")
    right.set(title="A region without overlap", xlabel="Age (years)")
    figure.legend(*right.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle("A simulated study")
    return figure


def main() -> None:
    style = {"figure.constrained_layout.use": True, "font.size": 9}
    style |= {"axes.spines.top": False, "axes.spines.right": False}
    with plt.rc_context(style):  # type: ignore[arg-type, unused-ignore]
        for draw in (one_unit, three_effects, matching_and_overlap):
            draw().savefig(FOLDER / f"{draw.__name__}.png", dpi=110)


if __name__ == "__main__":
    main()

"""How the pickles in this folder were made: python pickle_release.py NAME, under that release.

They and their answers are never made again, because users hold files like them.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am


def things():
    """Of a simulated study: one of each object that the installed release has."""
    rng, n = np.random.default_rng(0), 60
    data = pd.DataFrame({"age": rng.uniform(20, 80, n), "t": np.arange(n) % 2})
    data["site"] = pd.Categorical(rng.choice(["north", "south"], n))
    samples = {i: rng.normal(data.age[i] / 10 + data.t[i], 1, 30).round(1) for i in data.index}
    held = {"y": am.Distributions.from_samples(samples, levels=[0.1, 0.5, 0.9])}
    data.loc[3, "age"] = np.nan
    fit = am.fit(data, "y", "t", ["age"], distributions=held, missing="drop", k=3, repeats=1)
    made = {"fit": fit, "distributions": held["y"], "older": fit.ate("age > 40")}
    made |= {"sd": fit.effect_on("sd"), "mean": fit.ate().mean_effect()}
    if hasattr(fit, "ate_by"):
        made |= {"groups": fit.ate_by("site"), "slopes": fit.projection(["age"])}
        made |= {"contrast": fit.contrast("age > 50", "age <= 50"), "hidden": fit.sensitivity()}
    return made


def answers(made):
    found = {name: made[name].tidy()[["estimate", "se"]] for name in ("older", "sd")}
    found["fit"] = made["fit"].ate("site == 'north'").params
    found["distributions"] = made["distributions"].to_frame()
    found["mean"] = [made["mean"].estimate, *made["mean"].conf_int()]
    if "groups" in made:
        for name in ("groups", "slopes", "contrast"):
            found[name] = made[name].tidy()[["estimate", "se"]]
        found["equal"] = [made["groups"].test_equal().statistic]
        found["follow-up"] = made["older"].ate_by("site").tidy().estimate
        found["hidden"] = made["hidden"].bounds
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    made, name = things(), sys.argv[1]
    Path(f"{name}.pickle").write_bytes(pickle.dumps(made))
    Path(f"{name}.pickle.json").write_text(json.dumps(answers(made)))
    summary = made["fit"].summary()
    words = made["fit"].ate(), summary, str(summary), am.AddMaltsWarning("words")
    Path(f"{name}_words.pickle").write_bytes(pickle.dumps(words))

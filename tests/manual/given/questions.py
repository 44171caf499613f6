"""Simulated patients, a register of others, and classes in three arms."""

import numpy as np
import pandas as pd

import addmalts as am

rng, n = np.random.default_rng(0), 90


def people(count):
    return pd.DataFrame({"age": rng.uniform(30, 80, count), "sex": rng.choice(["F", "M"], count)})


data = people(n).assign(t=rng.integers(2, size=n), site=rng.choice(["north", "south"], n))
data["last_year"] = data.age / 10 + rng.normal(size=n)
data["this_year"] = data.last_year + data.t + rng.normal(size=n)
readings = {unit: rng.normal(mean, 2, 200) for unit, mean in data.this_year.items()}
distributions = {"y": am.Distributions.from_samples(readings, levels=np.arange(1, 10) / 10)}

register = people(100).assign(w=rng.uniform(1, 2, 100))

classes = pd.DataFrame({"arm": ["small", "aide", "regular"] * 30, "poverty": rng.random(n)})
classes["score"] = (classes.arm == "small") - classes.poverty + rng.normal(size=n)

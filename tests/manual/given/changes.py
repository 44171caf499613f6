"""Simulated wages in 40 states, and reaction times of 20 people in a crossover."""

import numpy as np
import pandas as pd

import addmalts as am

rng = np.random.default_rng(0)


def lognormal(medians):
    samples = {unit: median * rng.lognormal(0, 0.3, 200) for unit, median in medians.items()}
    return am.Distributions.from_samples(samples)


states = pd.DataFrame({"raised": [0, 1] * 20, "college": rng.uniform(0.2, 0.5, 40)})
usual = 10 + 20 * states.college
wages = {"before": lognormal(usual), "after": lognormal(usual + 1 + states.raised)}

visits = pd.DataFrame({"person": np.arange(40) // 2, "condition": ["rested", "tired"] * 20})
slower = 30 * (visits.condition == "tired")
times = {"rt": lognormal(rng.normal(300, 20, 20)[visits.person] + slower)}

"""The paper's formulas, written with loops and dense matrices, and a small study to try them on."""

import numpy as np
import pandas as pd

import addmalts as am
from addmalts import inference
from addmalts._base.axis import Block

LEVELS = np.array([0.1, 0.2, 0.5, 0.7, 0.9])
COVARIATES = ["age", "site", "baseline"]


def w2_squared(a, b):
    gap = (a - b) ** 2
    return ((gap[1:] + gap[:-1]) / 2 * np.diff(LEVELS)).sum() / (LEVELS[-1] - LEVELS[0])


def weight_matrix(distances, allowed, k):
    """Row i: 1/k for each nearer unit, the rest shared among the ties at the k-th distance."""
    weights = np.zeros(distances.shape)
    for i, row in enumerate(distances):
        donors = np.flatnonzero(allowed[i])
        size = min(k, len(donors))
        if size:
            kth = np.sort(row[donors])[size - 1]
            tied = donors[np.isclose(row[donors], kth, rtol=1e-10, atol=1e-13)]
            nearer = np.setdiff1d(donors[row[donors] < kth], tied)
            weights[i, nearer] = 1 / size
            weights[i, tied] = (1 - len(nearer) / size) / len(tied)
    return weights


def dense(matches):
    unit, other, _, weight = matches.to_long()
    matrix = np.zeros((len(matches.cells),) * 2)
    matrix[unit, other] = weight
    return matrix


def scores_of(y, weights, peers, model=None, clusters=None, name="y"):
    """Of one block without constraints, (n, L)."""
    block = Block(name, np.arange(float(y.shape[1])))
    dependence = inference.Dependence(
        peers, clusters or inference.Clusters(np.arange(len(y))), np.zeros(len(y), dtype=int)
    )
    modelled = inference.Modelled(block, y, model, corrected=model is not None)
    return inference.Scores(((1, weights),), (modelled,), dependence)


def estimate_of(scores):
    (estimate,) = inference.estimates(scores).values()
    return estimate


def as_distributions(values, ids=None):
    return am.Distributions.from_quantiles(pd.DataFrame(values, index=ids, columns=LEVELS))


class Clinic:
    """A simulated study with ids, labels and one covariate of each kind."""

    def __init__(self, n=120, seed=0):
        rng = np.random.default_rng(seed)
        self.ids = np.arange(n) * 3 + 100
        age, site = rng.uniform(20, 80, n), rng.choice(["north", "south", "west"], n)
        self.t = rng.random(n) < 0.25 + (age - 20) / 120
        self.baseline = rng.normal(150, 20, (n, 1)) + np.sort(rng.normal(0, 30, (n, 5)))
        noise = np.sort(rng.normal(0, 8, (n, 5)))
        self.y = 0.8 * self.baseline + (age / 2 - 10 * self.t)[:, None] + noise
        arm = np.where(self.t, "CGM", "usual")
        self.data = pd.DataFrame({"id": self.ids, "age": age, "site": site, "arm": arm})
        self.distributions = {
            "glucose": as_distributions(self.y, self.ids),
            "baseline": as_distributions(self.baseline, self.ids),
        }

    def fit(self, data=None, covariates=COVARIATES, outcome="glucose", **options):
        usual = {"id": "id", "treated": "CGM", "distributions": self.distributions, "repeats": 1}
        options = usual | options
        return am.fit(self.data if data is None else data, outcome, "arm", covariates, **options)

    def distances(self, weights):
        """The paper's d_M, each covariate's term scaled so that it averages 2 over all pairs."""
        age, site = self.data.age.to_numpy(), np.array(self.data.site, dtype=str)
        terms = [
            np.subtract.outer(age, age) ** 2,
            1.0 * (site[:, None] != site),
            np.array([[w2_squared(a, b) for b in self.baseline] for a in self.baseline]),
        ]
        return sum(w * 2 * term / term.mean() for w, term in zip(weights, terms, strict=True))

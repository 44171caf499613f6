"""Two doubly robust peers for scalar outcomes, with their own intervals."""

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.model_selection import StratifiedKFold

BOOSTING = {"max_iter": 150, "learning_rate": 0.07, "max_depth": 3, "min_samples_leaf": 10}
TRIMMED = 0.02  # the least probability of either arm


@dataclass(frozen=True)
class Answer:
    """The estimate and standard error by estimand, and each unit's effect."""

    averages: dict[str, tuple[float, float]]
    unit_effects: np.ndarray


def causal_forest(x: np.ndarray, t: np.ndarray, y: np.ndarray) -> Answer:
    from econml.dml import CausalForestDML

    model = CausalForestDML(
        model_y=RandomForestRegressor(min_samples_leaf=3, random_state=0),
        model_t=RandomForestClassifier(min_samples_leaf=10, random_state=0),
        discrete_treatment=True,
        n_estimators=200,
        n_jobs=1,
        random_state=0,
    ).fit(y, t.astype(int), X=x)
    averages = {
        "ate": (model.ate_.item(), model.ate_stderr_.item()),
        "att": (model.att_(T=1).item(), model.att_stderr_(T=1).item()),
    }
    return Answer(averages, model.effect(x))


def boosted(x: np.ndarray, t: np.ndarray, y: np.ndarray) -> Answer:
    """Cross-fitted augmented inverse propensity scores, and a boosted regression of them."""
    propensity, control, treated = np.empty((3, len(y)))
    for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(x, t):
        classifier = HistGradientBoostingClassifier(**BOOSTING | {"max_iter": 50}, random_state=0)
        propensity[test] = classifier.fit(x[train], t[train]).predict_proba(x[test])[:, 1]
        for predicted, rows in ((control, train[~t[train]]), (treated, train[t[train]])):
            model = HistGradientBoostingRegressor(**BOOSTING, random_state=0)
            predicted[test] = model.fit(x[rows], y[rows]).predict(x[test])
    e = propensity.clip(min(TRIMMED, t.mean() / 10), 1 - TRIMMED)
    scores = treated - control + np.where(t, (y - treated) / e, -(y - control) / (1 - e))
    on_treated = np.where(t, 1, -e / (1 - e)) * (y - control) / t.mean()
    root = np.sqrt(len(y))
    averages = {
        "ate": (scores.mean(), scores.std() / root),
        "att": (on_treated.mean(), np.std(on_treated - t * on_treated.mean() / t.mean()) / root),
    }
    smoother = HistGradientBoostingRegressor(**BOOSTING, early_stopping=True, random_state=0)
    return Answer(averages, smoother.fit(x, scores).predict(x))


PEERS = {"Causal forest": causal_forest, "Boosted AIPW": boosted}

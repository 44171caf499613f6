"""The paper's seven baselines and a causal forest, each mapping a study to effects (n, L).

Forests are grown on the outcome's principal components, which keep 99.99% of its variance (at most
ten): squared error is the same in any rotation, and every level gets an estimate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from addmalts.simulate import Study


@dataclass(frozen=True)
class Arrays:
    """What a scalar-only method sees."""

    x: np.ndarray
    t: np.ndarray
    y: np.ndarray

    @cached_property
    def pca(self) -> PCA:
        shares = PCA(10, svd_solver="full").fit(self.y).explained_variance_ratio_
        kept = min(int(np.searchsorted(shares.cumsum(), 0.9999)) + 1, 10)
        return PCA(kept, svd_solver="full").fit(self.y)

    @cached_property
    def linear_propensity(self) -> np.ndarray:
        lasso = LogisticRegression(l1_ratio=1, solver="liblinear", random_state=0)
        grid = {"C": np.geomspace(0.01, 10, 4)}
        search = GridSearchCV(lasso, grid, scoring="neg_log_loss", cv=3)
        model = make_pipeline(StandardScaler(), search).fit(self.x, self.t)
        return model.predict_proba(self.x)[:, 1]

    @cached_property
    def forest_propensity(self) -> np.ndarray:
        forest = RandomForestClassifier(min_samples_leaf=10, oob_score=True, random_state=0)
        return forest.fit(self.x, self.t).oob_decision_function_[:, 1]


def arrays(study: Study) -> Arrays:
    """Categories become indicators, and a distribution the summaries that the designs use."""
    table = pd.get_dummies(study.data.drop(columns="t"), drop_first=True, dtype=float)
    for name in study.distributions.keys() - {"y"}:
        curves = study.distributions[name].to_frame()
        table[name] = curves.mean(axis=1)
        if abs(table[name].corr(curves.std(axis=1))) < 0.999:
            table[f"{name} sd"] = curves.std(axis=1)
    y = study.distributions["y"].to_frame().to_numpy()
    return Arrays(table.to_numpy(), study.data.t.to_numpy(), y)


def _by_arm(make, x: np.ndarray, t: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Predictions for everyone from a model of the controls, and from one of the treated."""
    target = y[:, 0] if y.shape[1] == 1 else y
    fits = (make().fit(x[t == arm], target[t == arm]) for arm in (0, 1))
    return [model.predict(x).reshape(y.shape) for model in fits]


def _matching(a: Arrays, propensity: np.ndarray) -> np.ndarray:
    control, treated = _by_arm(lambda: KNeighborsRegressor(10), propensity[:, None], a.t, a.y)
    return treated - control


def _on_components(a: Arrays, make) -> np.ndarray:
    control, treated = _by_arm(make, a.x, a.t, a.pca.transform(a.y))
    return (treated - control) @ a.pca.components_


def tree(a: Arrays) -> np.ndarray:
    grid = {"min_samples_leaf": [3, 10, 30, 100]}
    return _on_components(
        a, lambda: GridSearchCV(DecisionTreeRegressor(random_state=0), grid, cv=3)
    )


def forest(a: Arrays) -> np.ndarray:
    return _on_components(a, lambda: RandomForestRegressor(min_samples_leaf=3, random_state=0))


def linear_regression(a: Arrays) -> np.ndarray:
    control, treated = _by_arm(LinearRegression, a.x, a.t, a.y)
    return treated - control


def _augmented(a: Arrays, propensity: np.ndarray) -> np.ndarray:
    """Doubly robust scores, regressed on the covariates so that they estimate unit effects."""
    control, treated = _by_arm(LinearRegression, a.x, a.t, a.y)
    e, t = np.clip(propensity, 0.05, 0.95)[:, None], a.t[:, None]
    scores = treated - control + t * (a.y - treated) / e - (1 - t) * (a.y - control) / (1 - e)
    return LinearRegression().fit(a.x, scores).predict(a.x)


def fit_causal_forest(x: np.ndarray, t: np.ndarray, y: np.ndarray, n_jobs: int) -> np.ndarray:
    from econml.dml import CausalForestDML

    model = CausalForestDML(
        model_y=RandomForestRegressor(min_samples_leaf=3, n_jobs=n_jobs, random_state=0),
        model_t=LogisticRegression(max_iter=1000),
        discrete_treatment=True,
        n_estimators=200,
        n_jobs=n_jobs,
        random_state=0,
    )
    x = StandardScaler().fit_transform(x)
    return model.fit(y[:, 0] if y.shape[1] == 1 else y, t, X=x).effect(x).reshape(y.shape)


def causal_forest(a: Arrays) -> np.ndarray:
    return fit_causal_forest(a.x, a.t, a.pca.transform(a.y), n_jobs=1) @ a.pca.components_


BASELINES = {
    "Linear PSM": lambda a: _matching(a, a.linear_propensity),
    "Forest PSM": lambda a: _matching(a, a.forest_propensity),
    "Tree": tree,
    "Forest": forest,
    "Linear regression": linear_regression,
    "AIPW, linear PS": lambda a: _augmented(a, a.linear_propensity),
    "AIPW, forest PS": lambda a: _augmented(a, a.forest_propensity),
    "Causal forest": causal_forest,
}

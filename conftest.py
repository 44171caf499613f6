"""The docstrings' examples fit the same few simulated studies, so each fit is made once."""

import joblib
import pytest

from addmalts.simulate import Study

FITS = {}


@pytest.fixture(autouse=True)
def shared_fits_in_examples(request, monkeypatch):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    fit = Study.fit

    def fit_once(study, **options):
        curves = [held.to_frame() for held in study.distributions.values()]
        counts = [held.counts for held in study.distributions.values()]
        key = joblib.hash((study.data, study.covariates, curves, counts, options))
        if key not in FITS:
            FITS[key] = fit(study, **options)
        return FITS[key]

    monkeypatch.setattr(Study, "fit", fit_once)

"""All that the bridge uses of addmalts beyond its public interface. No other module may."""

# ruff: noqa: F401
from addmalts._base.axis import MEAN
from addmalts._base.messages import SPELLINGS
from addmalts._base.notes import Note, warn
from addmalts._checks.selection import names_of
from addmalts._design.options import names_in
from addmalts._design.subsets import Described, Subgroup
from addmalts._estimator.across_fits import stacked
from addmalts._estimator.effects import unit_scores
from addmalts._estimator.grid_summaries import Summarised, inputs
from addmalts._files.patients import files_by_id
from addmalts._readings.curves import Curves, exact_from
from addmalts._readings.distributions import curves_of
from addmalts._readings.joint import SAVED as SAVED_JOINT
from addmalts._readings.joint import channels_of
from addmalts._readings.runs import end_to_end
from addmalts._readings.series import Series
from addmalts._results.drawing import AS_DATA
from addmalts._results.effect import finding_of
from addmalts._results.fits import Fits
from addmalts._results.multi import fits_of
from addmalts._results.results import fitted_of
from addmalts.jdrf._trial import histograms_of, readings_in

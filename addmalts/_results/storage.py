"""What a saved fit holds. See docs/saving.md."""

from .._base.axis import Axis, Block
from .._base.factored import Factored, Summand
from .._base.notes import Note
from .._design.covariates import Covariate
from .._design.design import Design
from .._design.options import Options
from .._design.parts import Part
from .._design.sampling import Sampling, SamplingNames
from .._estimator.analysis import Analysis
from .._estimator.completion import Bridge, Completion
from .._estimator.crossfit import Matching
from .._estimator.features import Features
from .._estimator.response import Response
from .._readings.curves import Exact
from .._readings.runs import Runs
from .._readings.variable import Variable
from .._saved.files import Format
from ..inference import Adjustment, LinearStep
from ..matching import Matches
from .earlier import read_fit
from .fits import Fits
from .fitted import Fitted

_STUDY = Design, Variable, Axis, Block, Exact, Runs, Covariate, Sampling, SamplingNames, Note
_FIT = Fitted, Response, Analysis, Features, Options, Matching, Matches, Adjustment, LinearStep
_VISITS = Fits, Completion, Bridge, Part
_LARGE = Factored, Summand
SAVED = Format("results", "Results.save", (*_STUDY, *_FIT, *_VISITS, *_LARGE), read_fit)

"""The JDRF trial of continuous glucose monitoring, from the Jaeb Center's download.

The loader has been run on the trial's real patient and laboratory tables and on part of its real
readings, but not on the download's own readings files.
"""

from ._load import load, read_patients
from ._trial import Trial

__all__ = ["Trial", "load", "read_patients"]

"""The JDRF trial of continuous glucose monitoring, from the Jaeb Center's download.

The loader has been run on the trial's real patient and laboratory tables and on simulated
readings. It has not been run on the real readings files.
"""

from ._load import load, read_patients
from ._trial import Trial

__all__ = ["Trial", "load", "read_patients"]

"""The JDRF trial of continuous glucose monitoring, from the Jaeb Center's download.

The loader has been run on the trial's real patient and laboratory tables, and on 3.1 million of
its real readings rebuilt into the download's four tables. The quoting, ``RecID`` column and
numbered parts of the download's own readings files are untested.
"""

from ._load import load, read_patients
from ._trial import Trial

__all__ = ["Trial", "load", "read_patients"]

"""The one function that R calls, through reticulate or rpy2: bytes in, bytes out."""

import sys
import warnings
from typing import Any

import addmalts as am

from . import _calls, _convert, _fits, _wire
from ._private import SPELLINGS
from ._spellings import IN_R

_USER_ERRORS = (ValueError, TypeError, OSError, ImportError)


def answer(request: bytes | bytearray, protocol: int) -> bytearray:
    """Run one operation. Its error and warnings are part of the reply, and are never raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", am.AddMaltsWarning)
        SPELLINGS.update(IN_R)
        try:
            outcome = _wire.dumps(_run(request, protocol), _convert.describe)
        except Exception as error:
            outcome = failure(error)
        finally:
            SPELLINGS.clear()
    said = [
        {"code": getattr(w.message, "code", "other"), "message": str(w.message)} for w in caught
    ]
    return bytearray(outcome + _wire.dumps(said))


def failure(error: BaseException) -> bytes:
    """The first part of a reply that reports an error."""
    name = "" if isinstance(error, _USER_ERRORS) else f"{type(error).__name__}: "
    return _wire.dumps({"error": name + str(error)})


def _run(request: bytes | bytearray, protocol: int) -> dict[str, Any]:
    if protocol != _wire.PROTOCOL:
        raise ImportError(
            f"The R package and the Python package addmalts {am.__version__} in {sys.prefix} come "
            "from releases that do not fit together. Install both from the same source, or choose "
            "another Python; see ?install_addmalts."
        )
    asked = _wire.loads(bytes(request), _convert.build)
    fit = asked["key"] and _fits.recall(asked["key"], asked["saved"])
    if asked["key"] and fit is None:
        return {"resend": True}
    return {"value": _calls.call(fit, asked["question"])}

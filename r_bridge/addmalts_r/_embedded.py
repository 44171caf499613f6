"""Starting R through rpy2, with the R package's sources loaded and pointed at this Python."""

import atexit
import re
import subprocess
import warnings
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from addmalts import AddMaltsWarning

from . import _service, _wire

_FITTING = (
    "rpy2 3.6.7 and later need R 4.5 or later. With an older R, run: pip install 'rpy2==3.5.17'. "
    "With R 4.5 or later, run: pip install --upgrade rpy2."
)

# The sources are read as a package would be, but without installing it or needing reticulate.
_LOADER = """
function(folder, transport) {
  package <- new.env(parent = baseenv())
  declared <- parseNamespaceFile(basename(folder), dirname(folder))
  for (entry in declared$imports) {
    for (name in entry[[2]]) {
      package[[name]] <- if (requireNamespace(entry[[1]], quietly = TRUE)) {
        getExportedValue(entry[[1]], name)
      } else {
        eval(bquote(function(...) UseMethod(.(name))), package)
      }
    }
  }
  files <- list.files(file.path(folder, "R"), "[.]R$", full.names = TRUE)
  for (file in files[basename(files) != "addmalts-package.R"]) { # it only declares imports
    eval(parse(file, keep.source = FALSE, encoding = "UTF-8"), package)
  }
  package$.declared <- declared
  options(addmalts.transport = transport)
  package
}
"""


def r_sources() -> Path:
    """The R package: inside this one in a wheel, and beside it in a checkout."""
    here = Path(__file__).resolve().parent
    return here / "rpkg" if (here / "rpkg").is_dir() else here.parent / "rpkg"


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _r_version() -> str | None:
    """The version of the R that rpy2 would start, found without starting it here."""
    try:
        home = import_module("rpy2.situation").get_r_home()
        command = [str(Path(home, "bin", "Rscript")), "--version"]
        done = subprocess.run(command, capture_output=True, text=True)
    except (OSError, TypeError, RuntimeError, ValueError):
        return None
    found = re.search(r"\d+\.\d+\.\d+", done.stdout + done.stderr)
    return found[0] if found else None


def import_rpy2() -> Any:
    """rpy2.robjects, or an ImportError that says what to install."""
    try:
        rpy2 = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        raise ImportError(
            "The bridge to R needs rpy2. In a checkout of addmalts, run: pip install '.[r]'. "
            + _FITTING
        ) from None
    r = _r_version()
    if r is None:
        raise ImportError("R was not found. Install it, and put it on PATH or set R_HOME.")
    mismatch = f"rpy2 {rpy2} does not work with R {r}"
    if _numbers(rpy2) >= (3, 6, 7) and _numbers(r) < (4, 5):
        raise ImportError(f"{mismatch}. {_FITTING}")
    try:
        return import_module("rpy2.robjects")
    except Exception as error:  # a missing symbol of R surfaces as one of several types
        raise ImportError(f"{mismatch} ({error}). {_FITTING}") from error


def _answer(request: Any, protocol: Any) -> Any:
    try:
        return raw(_service.answer(bytes_of(request), protocol[0]))
    except KeyboardInterrupt as stop:  # it cannot pass through R's frames
        return raw(_service.failure(stop) + _wire.dumps([]))


@cache
def _transport() -> Any:
    """`_answer` as an R function. R holds only a pointer, so the cache must keep this alive."""
    from rpy2 import rinterface

    atexit.register(_transport.cache_clear)  # while rpy2 can still release it
    return rinterface.rternalize(_answer)


@cache
def package() -> Any:
    """The R environment that holds every function of the R package."""
    import_rpy2()
    from rpy2 import rinterface

    return rinterface.evalr(_LOADER, envir=rinterface.baseenv)(str(r_sources()), _transport())


def raw(content: bytes | bytearray) -> Any:
    """Bytes as an R raw vector. R must be running."""
    from rpy2 import rinterface

    return rinterface.ByteSexpVector.from_memoryview(memoryview(content))


def bytes_of(vector: Any) -> bytes:
    """An R raw vector as bytes."""
    from rpy2.rinterface_lib import openrlib

    return openrlib.ffi.buffer(openrlib.RAW(vector.__sexp__._cdata), len(vector))[:]  # noqa: SLF001


def call(name: str, *arguments: Any) -> Any:
    """Call a function of the R package. Its error and warnings become Python's, word for word."""
    functions = package()
    failed, value, cautions = functions["attempt"](functions[name], *arguments)
    for code, message in cautions:
        warnings.warn(AddMaltsWarning(bytes_of(message).decode(), code=code[0]), stacklevel=3)
    if failed[0]:
        raise ValueError(bytes_of(value).decode())
    return value


def unconverted(value: Any) -> Any:
    """An R object as rpy2 wraps it, though the caller's converter would make it Python's."""
    from rpy2.robjects import conversion, default_converter

    with conversion.localconverter(default_converter):
        return default_converter.rpy2py(value)

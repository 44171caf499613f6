"""Putting the sections together, and writing the file."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from ... import inference
from ..._base.messages import counted, show
from ..._saved.files import replacing
from .. import effect_tables, numbers
from ..fits import Fits
from ..report import Table
from . import effects, extras, methods, notes
from .balance import balance
from .baseline import baseline
from .content import Document, Part, listed
from .flow import flow
from .page import as_page


def write(fits: Fits, path: str | PathLike[str], title: Any, alpha: float, extra: Any) -> None:
    render = _renderer(Path(path))
    with replacing(path) as stream:  # first, so that a wrong folder costs no wait
        stream.write(render(document_of(fits, title, alpha, extra)))


def _renderer(path: Path) -> Callable[[Document], bytes]:
    if path.suffix.lower() in (".html", ".htm"):
        return as_page
    if path.suffix.lower() != ".docx":
        raise ValueError(
            f"The report's format follows from its name, but {show(path.name)} ends in neither "
            ".html nor .docx. Choose one of those; for a PDF, print the page from a browser."
        )
    try:
        from .word import as_word
    except ImportError as error:
        raise ImportError(
            f"A Word file needs the Python package python-docx ({error}). Install it with: "
            "pip install python-docx. Or write the report as .html, which needs nothing more."
        ) from error
    return as_word


def document_of(fits: Fits, title: Any, alpha: float, extra: Any) -> Document:
    last = fits.last
    if title is not None and not isinstance(title, str):
        raise TypeError(f"title must be text, not {show(title)}.")
    inference.critical_value(last.main.mean, alpha)  # refuses a wrong alpha now
    further = extras.further(extra, last.analysis, alpha)
    outcomes = listed(fits.named)
    sections = [
        flow(fits),
        baseline(last),
        balance(last),
        effects.effects(fits, alpha),
        *further,
        effects.attrition(fits, alpha),
        notes.notes(fits),
        methods.methods(fits, alpha, bool(further)),
        methods.software(last),
    ]
    usual = f"The effect of {last.analysis.design.treatment} on {outcomes}"
    return Document(title or usual, _opening(fits, outcomes, alpha), sections)


def _opening(fits: Fits, outcomes: str, alpha: float) -> list[Part]:
    """What was estimated. The warnings come late, so a reader is told of them here."""
    main = fits.last.main
    facts = [
        ("Outcomes" if len(fits.each) > 1 else "Outcome", outcomes),
        ("Treatment", main.contrast),
        ("Estimand", main.estimand),
        ("Analysed", counted(fits.last.nobs, "unit")),
        *effect_tables.design_facts(main),
        ("Confidence level", numbers.confidence(alpha)),
    ]
    if codes := [note.code for note in fits.notes]:
        kinds = ", ".join(dict.fromkeys(codes))
        facts.append(("Warnings", f"{len(codes):,} ({kinds}); see Warnings and remarks"))
    return [Table(facts, numeric=False)]

"""Every check that needs only the data, so that it can speak before the fit has run."""

from collections.abc import Mapping
from dataclasses import replace

from .._base.notes import distinct
from .._design.design import Design
from .._readings.curves import Curves
from .attrition import attrition_note, gap_remarks
from .noise import noise_notes
from .variables import notes_on


def with_notes(design: Design, curves: Mapping[int, Curves]) -> Design:
    """`curves` are the distributional covariates, by position."""
    noisy = list(noise_notes(design, curves))
    harmless = [note for note in noisy if not note.facts["differs"]]
    notes = [*design.notes, *notes_on(design, curves), *(n for n in noisy if n not in harmless)]
    remarks = (*design.remarks, *gap_remarks(design), *harmless)
    return replace(design, notes=distinct([*notes, attrition_note(design)]), remarks=remarks)

"""The effects on several outcomes of the same units, with their correlations."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from .. import inference
from .._base.arrays import Floats
from .._base.axis import Block
from .._base.parallel import one_blas_thread
from ..inference import Estimate, Modelled, Scores
from .question import Question

Asked = Sequence[tuple[Question, Hashable]]  # questions that differ in their outcome, and a block


@one_blas_thread()
def standardised(asked: Asked, estimates: Sequence[Estimate]) -> Estimate:
    """The `estimates` of those blocks side by side, for a test of all of them."""
    scores = asked[0][0].scores()
    return inference.side_by_side(scores, blocks_of(scores, asked), estimates)


@one_blas_thread()
def correlations(asked: Asked) -> Floats:
    scores = asked[0][0].scores()
    return inference.correlations_of(scores, blocks_of(scores, asked))


def blocks_of(scores: Scores, asked: Asked) -> list[Modelled]:
    """Without a block of its own, the mean is the grid's."""
    blocks = []
    for question, name in asked:
        own, y = (
            replace(scores, outcomes=question.response.modelled(question.strict)),
            question.outcome,
        )
        if name not in y.values:
            own = own.mapped(y.main.weights[:, None], Block(name))
        blocks.append(own[name])
    return blocks

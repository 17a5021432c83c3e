"""How many outputs a whole simulation gives. One that dies part of the way may be the very first.

So the first results are all recorded as they came, and the count that most of them have is the
right one. The rows alone decide it, so a reader needs no solver.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from remu_dist.records import Evaluation, Kind

AGREEING, MOST_HEARD = 3, 10  # results: that many alike settle it, and so do that many in all


class OutputCount:
    def __init__(self, evaluations: Iterable[Evaluation] = ()) -> None:
        self._tally = Counter[int]()
        self.usual, self.is_settled = 0, False
        for evaluation in evaluations:
            self.add(evaluation)

    def add(self, evaluation: Evaluation) -> None:
        if self.is_settled or (outputs := evaluation.outcome.outputs) is None:
            return
        # Earlier evaluations that the user has brought are not overruled.
        self._tally[len(outputs)] += AGREEING if evaluation.proposal.kind is Kind.GIVEN else 1
        most, self.usual = max((times, count) for count, times in self._tally.items())
        self.is_settled = most >= AGREEING or self._tally.total() >= MOST_HEARD

    def judged(self, evaluation: Evaluation) -> Evaluation:
        """As a failure, if it has another count."""
        outputs = evaluation.outcome.outputs
        if outputs is None or len(outputs) == self.usual:
            return evaluation
        error = f"returned {len(outputs)} outputs, but other evaluations returned {self.usual}"
        return Evaluation(evaluation.proposal, evaluation.outcome.as_failure(error))


def reconciled(evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """In order of arrival. Those with an unusual count become failures."""
    return list(map(OutputCount(evaluations).judged, evaluations))

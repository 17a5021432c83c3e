"""How often work that was lost with its worker is tried again."""

from collections import Counter
from dataclasses import replace

from remu_dist.records import Outcome, Proposal, Verdict

MOST_ATTEMPTS = 3  # the work itself may be what kills its workers


class Retries:
    """Losses in earlier jobs are not counted: the ends of those jobs took their workers."""

    def __init__(self) -> None:
        self._losses = Counter[int]()

    def final(self, proposal: Proposal, outcome: Outcome) -> Outcome | None:
        """The outcome to record, or None to try again."""
        if outcome.verdict is not Verdict.LOST:
            return outcome
        self._losses[proposal.id] += 1
        if self._losses[proposal.id] < MOST_ATTEMPTS:
            return None
        error = f"lost {MOST_ATTEMPTS} times, perhaps for lack of memory: {outcome.error}"
        return replace(outcome, verdict=Verdict.CRASHED, error=error)

"""Worker actors as a pool. Ray retries nothing: each death is judged and replaced here."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from remu_dist.errors import RemuError
from remu_dist.records import Outcome, Proposal, Verdict
from remu_dist.runtime.pools import Arrival
from remu_dist.runtime.ray.payload import Payload
from remu_dist.runtime.ray.worker import Identity, Worker, read_last_words
from remu_dist.runtime.settings import Settings

POLL_SECONDS = 0.1
TIMEOUT_MARGIN = 3.0  # seconds that a worker gets to enforce a time-out itself
INQUEST_SECONDS = 30.0
FAILED_STARTS_PER_WORKER = 5


@dataclass(frozen=True)
class Attempt:
    proposal: Proposal
    actor: Any
    worker: Identity
    started: float

    def ended(self, verdict: Verdict, error: str) -> Arrival:
        outcome = Outcome(verdict, None, error, self.started, time.time(), self.worker.name)
        return self.proposal, outcome


@dataclass(frozen=True)
class Call:
    """A remote call, and what to do with its answer: a value, a `RayError` or a `TimeoutError`."""

    then: Callable[[Any], Arrival | None]
    deadline: float = math.inf


class RayPool:
    def __init__(self, payload: Payload, settings: Settings) -> None:
        self.size = settings.workers or 1
        self.busy = 0
        self._payload, self._timeout = ray.put(payload), settings.timeout
        custom = dict(settings.resources)
        self._actor_class: Any = ray.remote(Worker).options(
            num_cpus=custom.pop("CPU", 0),
            num_gpus=custom.pop("GPU", 0),
            memory=custom.pop("memory", None),
            resources=custom,
            max_restarts=0,
            max_task_retries=0,
        )
        self._idle: dict[str, tuple[Any, Identity]] = {}
        self._calls: dict[Any, Call] = {}
        self._failed_starts, self._any_started = 0, False
        for _ in range(self.size):
            self._hire()

    def now(self) -> float:
        return time.time()

    def idle_worker(self) -> str | None:
        return next(iter(self._idle), None)

    def submit(self, worker: str, proposal: Proposal) -> None:
        attempt = Attempt(proposal, *self._idle.pop(worker), time.time())
        deadline = attempt.started + (self._timeout or math.inf) + TIMEOUT_MARGIN
        answer = attempt.actor.evaluate.remote(proposal.x)
        self._calls[answer] = Call(partial(self._evaluated, attempt), deadline)
        self.busy += 1

    def collect(self) -> list[Arrival]:
        waiting = list(self._calls)
        ray.wait(waiting, timeout=POLL_SECONDS)
        now = time.time()
        ready = set(ray.wait(waiting, num_returns=len(waiting), timeout=0)[0]) if waiting else set()
        arrivals = []
        for reference in waiting:
            if reference in ready or now > self._calls[reference].deadline:
                answer = _answer(reference) if reference in ready else TimeoutError()
                if arrival := self._calls.pop(reference).then(answer):
                    arrivals.append(arrival)
        self.busy -= len(arrivals)
        return arrivals

    def _hire(self) -> None:
        actor = self._actor_class.remote()
        ready = actor.load.remote(self._payload, self._timeout)
        self._calls[ready] = Call(partial(self._reported, actor))

    def _reported(self, actor: Any, answer: Identity | RemuError | RayError) -> None:
        if isinstance(answer, Identity):
            self._failed_starts, self._any_started = 0, True
            self._idle[answer.name] = actor, answer
        else:
            ray.kill(actor)
            self._start_failed(answer)

    def _start_failed(self, error: RemuError | RayError) -> None:
        """A set-up that works elsewhere, or at a second try, must not end a long run."""
        self._failed_starts += 1
        is_a_mistake = isinstance(error, RemuError) and not self._any_started
        if is_a_mistake and self._failed_starts > self.size:
            raise error
        if self._failed_starts <= FAILED_STARTS_PER_WORKER * self.size:
            self._hire()
        elif self.busy or self._idle:
            self.size -= 1
        else:
            raise RemuError(f"workers keep failing as they start: {error}")

    def _evaluated(self, attempt: Attempt, answer: Outcome | Exception) -> Arrival | None:
        if isinstance(answer, Outcome) and answer.verdict is not Verdict.TIMEOUT:
            self._idle[attempt.worker.name] = attempt.actor, attempt.worker
            return attempt.proposal, answer
        ray.kill(attempt.actor)  # after a time-out too, which may have left it in any state
        self._hire()
        if isinstance(answer, Outcome):
            return attempt.proposal, answer
        if isinstance(answer, TimeoutError):
            return attempt.ended(Verdict.TIMEOUT, f"timed out after {self._timeout:g} s")
        self._call_the_roll()
        self._hold_inquest(attempt)
        return None

    def _call_the_roll(self) -> None:
        """Idle workers may have died with this one, and must not be handed its point."""
        while self._idle:
            _, (actor, _) = self._idle.popitem()
            self._calls[actor.identity.remote()] = Call(partial(self._reported, actor))

    def _hold_inquest(self, attempt: Attempt) -> None:
        def conclude(words: str | Exception) -> Arrival:
            if isinstance(words, Exception):
                return attempt.ended(Verdict.LOST, "the worker's node was lost")
            if not words:
                return attempt.ended(Verdict.LOST, "the worker was killed")
            return attempt.ended(Verdict.CRASHED, words)

        there = NodeAffinitySchedulingStrategy(attempt.worker.node, soft=False)
        task = ray.remote(read_last_words).options(
            num_cpus=0, max_retries=0, scheduling_strategy=there
        )
        words = task.remote(attempt.worker.last_words)
        self._calls[words] = Call(conclude, time.time() + INQUEST_SECONDS)


def _answer(reference: Any) -> Any:
    try:
        return ray.get(reference)
    except RayError as error:
        return error

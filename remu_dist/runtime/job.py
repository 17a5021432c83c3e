"""What the loop needs to know, wherever it runs. The problem itself is read from the store."""

from dataclasses import dataclass
from pathlib import Path

from remu_dist.runtime.settings import Settings


@dataclass(frozen=True)
class Job:
    folder: Path
    settings: Settings
    deadline: float  # Unix seconds

    @property
    def durable(self) -> bool:
        return self.settings.store is not None

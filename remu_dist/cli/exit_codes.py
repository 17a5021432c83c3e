"""What a batch script can tell from the exit code."""

from enum import IntEnum

from remu_dist.records import Status


class ExitCode(IntEnum):
    FINISHED = 0  # the same command would do nothing more
    BROKEN = 1
    BAD_INPUT = 2
    CONTINUE = 75  # EX_TEMPFAIL of sysexits.h


def exit_code(status: Status) -> ExitCode:
    if status in {Status.MAX_TIME, Status.INTERRUPTED}:
        return ExitCode.CONTINUE
    return ExitCode.BROKEN if status is Status.FAILED else ExitCode.FINISHED

"""Ctrl-C reaches every node at once, and the planner needs the others while it stops the vehicle."""

import time

QUIET_S = 1.0
LONGEST_S = 25.0


class Linger:
    """Says when an interrupted node may leave: once the commands have ceased."""

    def __init__(self) -> None:
        self._heard = -QUIET_S
        self._interrupted: float | None = None

    def heard_command(self) -> None:
        self._heard = time.monotonic()

    def interrupt(self) -> None:
        self._interrupted = time.monotonic()

    @property
    def quiet(self) -> bool:
        return time.monotonic() - self._heard > QUIET_S

    @property
    def over(self) -> bool:
        return self._interrupted is not None and (
            self.quiet or time.monotonic() - self._interrupted > LONGEST_S
        )

"""The outer limit on time. Work is budgeted by counting it, so this is met only on a slow or busy computer."""

import time


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds
        self.was_met = False

    def has_passed(self) -> bool:
        """To be asked only by work that would go on otherwise."""
        self.was_met = self.was_met or time.monotonic() > self._end
        return self.was_met

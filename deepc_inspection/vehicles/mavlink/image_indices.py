"""A camera's own count of its pictures, which shows a report that came twice or not at all."""

MEMORY = 10.0  # seconds for which an index is kept. A new card or a restart counts from the start again
GRACE = 0.5  # seconds that a report may trail the count
MOST_MISSING = 5  # a greater step in the count is another card, and no loss


class ImageIndices:
    """Times are seconds on our clock.

    Attributes:
        count: how many pictures the camera is known to hold.
    """

    def __init__(self) -> None:
        self.count = 0
        self._known, self._newest = False, -1
        self._heard: dict[int, float] = {}
        self._missing: dict[int, float] = {}  # when each was first known to exist

    def counted(self, count: int, now: float) -> None:
        """The camera says that it holds this many."""
        if self._known and 0 < count - self.count <= MOST_MISSING:
            for index in range(max(self.count, self._newest + 1), count):
                self._missing.setdefault(index, now)
        self.count, self._known = count, True

    def is_news(self, index: int, time: float | None, now: float) -> bool:
        """Whether a report of an exposure at `time` is the first of its picture, and can be believed."""
        if index < 0:
            return True
        self._heard = {heard: at for heard, at in self._heard.items() if abs(now - at) < MEMORY}
        if index in self._heard:
            return False
        self._heard[index] = now
        self.counted(max(self.count, index + 1), now)
        existed = self._missing.pop(index, None)
        self._newest = max(index, self._newest if existed is not None else -1)
        # A report that we asked for again may bear the time of its answer, when the pose was another.
        return existed is None or now - existed < GRACE or (time is not None and time <= existed)

    def overdue(self, now: float) -> list[int]:
        """The pictures to ask for again."""
        self._missing = {index: at for index, at in self._missing.items() if abs(now - at) < MEMORY / 2}
        return [index for index, at in self._missing.items() if now - at >= GRACE]

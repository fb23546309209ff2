"""Counting frames: by the screen's refresh where flips wait for it, and otherwise by the clock."""

import itertools
import statistics
from collections.abc import Callable

# Judgements. They have been tried on a simulated screen, and not on a real one.
FALLBACK_RATE = 60.0  # Hz, where flips do not wait for the screen
_WARM_UP_FLIPS, _MEASURED_FLIPS = 10, 40
_MIN_RATE, _MAX_RATE = 23.0, 520.0  # Hz; flips at any other rate are not taken for a screen's refresh
_MAX_JITTER, _MIN_STEADY_SHARE = 0.15, 0.75  # vsync keeps this share of the intervals within this part of a period


def measure_refresh(flip: Callable[[], float], sleep: Callable[[float], None]) -> float | None:
    """Return the refresh rate, or None if flips do not wait for the screen. `flip` returns its time.

    A window without vsync can flip steadily too. It gives itself away when a pause before each flip slows it down.
    """

    def intervals(count: int, pause: float) -> list[float]:
        times = [flip()]
        for _ in range(count):
            sleep(pause)
            times.append(flip())
        return [later - earlier for earlier, later in itertools.pairwise(times)]

    intervals(_WARM_UP_FLIPS, 0.0)
    plain = intervals(_MEASURED_FLIPS, 0.0)
    period = statistics.median(plain)
    if not 1 / _MAX_RATE < period < 1 / _MIN_RATE:
        return None
    paused = intervals(_MEASURED_FLIPS, period / 3)
    batches = [[gap for gap in batch if abs(gap / period - 1) < _MAX_JITTER] for batch in (plain, paused)]
    if min(map(len, batches)) < _MIN_STEADY_SHARE * _MEASURED_FLIPS:
        return None
    return 1 / statistics.fmean(batches[0] + batches[1])


class Pacer:
    """Keeps flips on a grid of frames, and tells how many were missed."""

    def __init__(
        self,
        flip: Callable[[], float],
        now: Callable[[], float],
        sleep: Callable[[float], None],
        refresh_rate: float | None,
    ) -> None:
        self._flip, self._now, self._sleep = flip, now, sleep
        self.vsync = refresh_rate is not None
        self.rate = refresh_rate or FALLBACK_RATE
        self._due = now()

    def restart(self) -> None:
        """Forget the frames that went by while nothing was being shown."""
        self._due = self._now()

    def frames(self, seconds: float) -> int:
        """Return the whole number of frames nearest to a time."""
        return round(seconds * self.rate)

    def time_of(self, frames_ahead: int) -> float:
        """Predict the time of a flip; 0 is the next."""
        behind = max(0, int((self._now() - self._due) * self.rate + self.vsync))
        return self._due + (behind + frames_ahead) / self.rate

    def flip(self) -> tuple[float, int]:
        """Show the next frame. Return its time, and the number of frames that went by unused before it."""
        if not self.vsync:
            self._wait()
        time = self._flip()
        late = max(time - self._due, 0.0) * self.rate
        missed = round(late) if self.vsync else int(late)
        self._due = time + 1 / self.rate if self.vsync else self._due + (missed + 1) / self.rate
        return time, missed

    def skip(self, max_frames: int) -> int:
        """Without vsync, let a frame pass with the screen unchanged. Return how many did: from 1 to `max_frames`."""
        self._wait()
        passed = min(int(max(self._now() - self._due, 0.0) * self.rate) + 1, max_frames)
        self._due += passed / self.rate
        return passed

    def _wait(self) -> None:
        self._sleep(max(self._due - self._now(), 0.0))

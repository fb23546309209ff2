"""What the experimenter should know about a stream's timing."""

from erpstudio.acquisition.sync.timeline import Timeline
from erpstudio.acquisition.sync.unclocked import UNCLOCKED

RATE_TOLERANCE = 0.005
"""The share by which a rate may differ from the declared one. A judgement: it moves a wave at 400 ms by 2 ms."""
# These are judgements too.
_RATE_ERRORS = 5  # standard errors of the fitted period, which are allowed beside that
_MIN_LAG, _MAX_LAG = -0.1, 1  # seconds from stamps to their arrival that need no warning
_MAX_OUTSIDE = 2  # markers that may fall outside the recording without one


def clock_warnings(timeline: Timeline, sfreq: float, n_outside: int = 0) -> dict[str, str]:
    """Return the warnings that hold now, by kind. `n_outside` counts the markers that fell outside the recording."""
    fit, found = timeline.fit, {}
    if fit is None or fit.young:
        return {}
    line = fit.arrivals if fit.drift else fit.earliest
    if abs(line.period - 1 / sfreq) > RATE_TOLERANCE / sfreq + _RATE_ERRORS * line.error:
        found["rate"] = (
            f"The amplifier declares {sfreq:g} Hz but sends {1 / line.period:.1f} Hz. Markers still land on the right "
            "samples, but latencies and frequencies are off by as much. Correct the rate in its program."
        )
    if timeline.stamps_are_useless or timeline.skew():
        found["clock"] = (
            "The EEG's timestamps do not follow the LSL clock, so samples are timed by their arrival. "
            "That adds the link's own delay: measure it with the timing test."
        )
    elif fit.steady and not _MIN_LAG < fit.lag < _MAX_LAG:
        found["lag"] = (
            f"Samples arrive {abs(fit.lag):.1f} s {'after' if fit.lag > 0 else 'before'} their timestamps, which are "
            "believed. If the sender's clock is wrong, markers are off by as much: check with the timing test."
        )
    if timeline.counter_is_wrong:
        found["counter"] = (
            "The EEG's counter claims more lost samples than there was time for, so it is ignored. "
            "Losses are found from the timestamps."
        )
    if timeline.clock_steps:
        found["step"] = f"The EEG's clock jumped by {timeline.clock_steps[0]:+.3f} s. Markers are placed as before."
    if timeline.pacing.unclocked:
        found["pace"] = UNCLOCKED
    elif fit.n_slips:
        found["slip"] = (
            "The EEG's timestamps slipped by less than they jitter: a few samples may be missing, with no gap marked. "
            "Markers follow the slip. Check the link to the amplifier."
        )
    if timeline.markers_are_foreign:
        found["markers"] = (
            "Markers are not stamped with the LSL clock, so their clock is matched to it by their arrival. "
            "That adds the link's own delay: stamp them with local_clock()."
        )
    if n_outside > _MAX_OUTSIDE:
        found["outside"] = (
            "Markers are stamped before the recording began and are left out. Check their sender's clock."
        )
    return found

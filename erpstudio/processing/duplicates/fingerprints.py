"""Short strings that identify EEG where its samples are not at hand.

Models and studies store them, so how each kind is made must never change.
"""

import hashlib

import numpy as np

from erpstudio.processing.duplicates.landmarks import LANDMARK, WINDOW, SampleAxis, innovation, scan
from erpstudio.processing.signal import Array, Recording, StoredEpochs

LANDMARK_PREFIX = "at-"
# The sizes are judgements, which stored fingerprints have since fixed.
_FIRST_SAMPLES = 256
_END_SAMPLES = 1024
_PER_PIECE = 2  # landmarks of each piece of a recording that become fingerprints
_SLOPES = 3 * WINDOW  # from a landmark on, which its fingerprint is made of
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio: multiplying by it puts keys in an order that is random, but the same in every file."""


def fingerprint(contents: Recording | StoredEpochs) -> str:
    """Identify a file by its first samples, whatever it is called; by its middle, if it begins flat."""
    if isinstance(contents, StoredEpochs):
        piece = contents.data[:1]
    else:
        piece = contents.read(0, min(contents.n_samples, _FIRST_SAMPLES))
        if not np.ptp(piece[np.array(contents.info.ch_types) == "eeg"], axis=1).any():
            middle = contents.n_samples // 2
            piece = contents.read(middle, min(contents.n_samples, middle + _FIRST_SAMPLES))
    return hashlib.sha256(np.ascontiguousarray(piece, dtype=np.float32).tobytes()).hexdigest()[:16]


def whole_file_fingerprint(contents: Recording | StoredEpochs) -> str:
    """Identify a file by both ends and its length, so that a longer or shorter copy is another file."""
    if isinstance(contents, StoredEpochs):
        return hashlib.sha256(contents.data.tobytes()).hexdigest()
    ends = (contents.read(0, _END_SAMPLES), contents.read(contents.n_samples - _END_SAMPLES, contents.n_samples))
    return hashlib.sha256(b"".join([*(end.tobytes() for end in ends), b"%d" % contents.n_samples])).hexdigest()


def fingerprints(contents: Recording | StoredEpochs) -> tuple[str, ...]:
    """Identify a file and its parts: two files that share half a minute of EEG have some of these in common."""
    return survey(SampleAxis(contents))[1]


def survey(samples: SampleAxis) -> tuple[Array, tuple[str, ...]]:
    """Return a file's landmarks and its fingerprints, from one reading."""
    landmarks, marks = [np.empty(0, LANDMARK)], [fingerprint(samples.contents)]
    for start, slopes, found in scan(samples):
        landmarks.append(found)
        if isinstance(samples.contents, StoredEpochs):
            continue
        found = found[found["sample"] - start + _SLOPES * samples.step <= slopes.shape[1]]
        for key, sample, row in found[np.argsort(found["key"] * _SCRAMBLE)[:_PER_PIECE]]:
            if (own := innovation(slopes[row, sample - start :: samples.step][:_SLOPES])) is not None:
                digest = hashlib.sha256(b"%d" % key + np.packbits(own > 0).tobytes())
                marks.append(LANDMARK_PREFIX + digest.hexdigest()[:12])
    return np.concatenate(landmarks), tuple(dict.fromkeys(marks))

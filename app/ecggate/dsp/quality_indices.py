"""The classical signal quality indices (Li et al. 2008; Zhao and Zhang 2018), for every lead at once."""

import numpy as np

from ecggate.dsp.arrays import TINY, Indices, blocks, centred, mask_of, means, percentiles
from ecggate.dsp.conditioning import FRAME, Conditioned
from ecggate.leads import Floats


def moments(signal: Floats) -> tuple[Floats, Floats]:
    """Skewness and kurtosis (kSQI; 3 for Gaussian noise) along the last axis."""
    values = centred(signal)
    squares = values * values
    variance = means(squares) + 1e-12
    count = values.shape[-1]
    return np.vecdot(squares, values) / count / variance**1.5, np.vecdot(squares, squares) / count / variance**2


def p_sqi(conditioned: Conditioned) -> Floats:
    """The share of the power from 5 to 40 Hz that lies in the QRS band, 5 to 15 Hz."""
    return conditioned.band_power(5, 15) / (conditioned.band_power(5, 40) + TINY)


def bas_sqi(conditioned: Conditioned) -> Floats:
    """The share of the power up to 40 Hz that lies above 1 Hz. Zhao and Zhang misprint this one."""
    return conditioned.band_power(1, 40) / (conditioned.band_power(0.01, 40) + TINY)


def q_sqi(conditioned: Conditioned, beat_frames: Indices) -> Floats:
    """The F1 between the beats at `beat_frames` and those that a plain slope detector finds in each lead."""
    signal = conditioned.signal_mv
    slopes = np.zeros(signal.shape, signal.dtype)
    slopes[:, 1:-1] = np.abs(signal[:, 2:] - signal[:, :-2])
    steepness = blocks(slopes, FRAME) @ np.ones(FRAME, np.float32)
    highest = steepness.copy()
    for shift in (1, 2, 4):  # the highest within 7 frames on either side
        before = highest.copy()
        np.maximum(highest[:, shift:], before[:, :-shift], out=highest[:, shift:])
        np.maximum(highest[:, :-shift], before[:, shift:], out=highest[:, :-shift])
    found = (steepness == highest) & (steepness > 0.45 * percentiles(highest, [80])[0][:, None] + 1e-4)
    agreed = (found & mask_of(beat_frames - 3, beat_frames + 4, found.shape[1])).sum(axis=1)
    return 2 * np.minimum(agreed, len(beat_frames)) / np.maximum(found.sum(axis=1) + len(beat_frames), 1)


def mains_mv(conditioned: Conditioned, mains_hz: float) -> Floats:
    """The RMS of the line at `mains_hz` above its surroundings, found at its alias if the rate is too low for it."""
    line_hz = abs(mains_hz - conditioned.rate * round(mains_hz / conditioned.rate))
    if line_hz < 20:  # there it cannot be told from the heart's own harmonics
        return np.zeros(len(conditioned.power), np.float32)
    line = conditioned.band_power(line_hz - 0.7, line_hz + 0.7)
    return np.sqrt(np.maximum(line - conditioned.band_power(line_hz - 3.5, line_hz - 0.7), 0))

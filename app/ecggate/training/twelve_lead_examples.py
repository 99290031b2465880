"""Examples for the noise, fault and interchange models, from 12-lead recordings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecggate.checks.faults import LEARNT, out_of_contact
from ecggate.checks.lead_indices import measure_leads
from ecggate.checks.lead_sets import as_twelve_leads, is_twelve_lead
from ecggate.checks.noise import is_swamped, noise_features
from ecggate.checks.stretches import in_contact
from ecggate.checks.wiring_beat import wave_beat
from ecggate.dsp.arrays import blocks, median, rms
from ecggate.leads import INDEPENDENT_LEADS, RIGHT_LEG_WIRINGS, TWELVE_LEADS, Floats, can_undo, wiring_matrix
from ecggate.training.examples import Subject
from ecggate.training.noise_bank import NoiseBank
from ecggate.training.spoiling import ELECTRODES, log_uniform, miswire, reach, unit_noise

#: RMS in mV: a lead surely lacks a fault below the first size, and surely has it from the second on.
FAULT_SIZES_MV = {"baseline_wander": (0.06, 0.16), "muscle": (0.015, 0.035), "motion": (0.04, 0.1)}
#: RMS in mV at one electrode, in at least half of the seconds, from which the ECG should be recorded again.
RUINOUS_MV = {"muscle": 0.22, "motion": 0.5}
_NOISE_NOTES = ("baseline_drift", "static_noise", "burst_noise", "electrodes_problems")
_LONGEST_S = 20


def noise_examples(subject: Subject) -> Iterator[Mapping[str, Any]]:
    """The recording as it is, and for a third of the clinical ones a copy with a ruined electrode."""
    if (signal_mv := _twelve_leads(subject)) is None:
        return
    entry, rng, rate = subject.entry, subject.rng, subject.recording.sampling_rate

    def example(signal_mv: Floats, noisy: bool, origin: str) -> dict[str, Any]:
        indices = measure_leads(in_contact(subject.trace(signal_mv, TWELVE_LEADS))[0])
        rules = {"lead_off": out_of_contact(indices).any(), "swamped": is_swamped(indices)}
        return {"features": noise_features(indices), "noisy": noisy, "origin": origin, **rules}

    yield example(signal_mv, not entry.acceptable, "graded" if "quality" in entry.labels else "clinical")
    if entry.is_clinical and rng.random() < 0.35:
        fault = rng.choice(list(RUINOUS_MV))
        bank = subject.bank if rng.random() < 0.7 else NoiseBank({})
        noise = unit_noise(rng, bank, fault, signal_mv.shape[1], rate)
        size_mv = RUINOUS_MV[fault] * log_uniform(rng, 1, 6) / max(float(median(rms(blocks(noise, round(rate))))), 0.5)
        yield example(signal_mv + size_mv * reach(rng.choice(ELECTRODES))[:, None] * noise, True, "simulated")


def fault_examples(subject: Subject) -> Iterator[Mapping[str, Any]]:
    """Some leads of a clinical ECG with no noise note, each with a fault or none. NaN marks a size in between."""
    if any(note in subject.entry.labels for note in _NOISE_NOTES) or (signal_mv := _twelve_leads(subject)) is None:
        return
    rng, rate = subject.rng, subject.recording.sampling_rate
    rows = rng.choice(12, 6, replace=False)
    signal_mv, labels = signal_mv[rows], np.zeros((len(rows), len(LEARNT)), np.float32)
    for row in range(2, len(rows)):
        for column in rng.choice(len(LEARNT), rng.choice([1, 1, 1, 2]), replace=False):
            absent_mv, present_mv = FAULT_SIZES_MV[LEARNT[column]]
            size_mv = log_uniform(rng, 0.6 * absent_mv, 12 * present_mv)
            signal_mv[row] += size_mv * unit_noise(rng, subject.bank, LEARNT[column], signal_mv.shape[1], rate)
            labels[row, column] = 1 if size_mv >= present_mv else 0 if size_mv < absent_mv else np.nan
    indices = measure_leads(subject.trace(signal_mv, [TWELVE_LEADS[row] for row in rows]))
    for row, label in enumerate(labels):
        features = {name: values[row] for name, values in indices.items() if not name.startswith("mains")}
        yield {"features": features, "labels": label, "clean": row < 2}


def wiring_examples(subject: Subject) -> Iterator[Mapping[str, Any]]:
    """The correctly wired median beat, and that of one simulated right-leg case.

    Every other wiring only mixes the leads, so it can be applied to the median beat itself.
    """
    wiring = subject.entry.labels.get("interchange", "none")
    if (signal_mv := _twelve_leads(subject)) is None or not (wiring == "none" or can_undo(wiring)):
        return
    rng = subject.rng
    independent_mv = np.linalg.inv(wiring_matrix(wiring)) @ signal_mv[[0, 1, *range(6, 12)]]
    tracing = subject.trace(as_twelve_leads(independent_mv, INDEPENDENT_LEADS), TWELVE_LEADS)
    if len(tracing.frames) < 3 or median(tracing.least_noise) > 0.7:
        return
    lost_mv = miswire(rng, independent_mv, subject.recording.sampling_rate, rng.choice(list(RIGHT_LEG_WIRINGS)))
    lost = subject.trace(lost_mv, INDEPENDENT_LEADS)
    yield {"beat": wave_beat(tracing), "right_leg_beat": wave_beat(lost)}


def _twelve_leads(subject: Subject) -> Floats | None:
    recording = subject.recording
    if not is_twelve_lead(recording.leads) or not recording.simultaneous or recording.duration_s < 5:
        return None
    signal_mv = as_twelve_leads(recording.signal(0, _LONGEST_S), recording.leads)
    if subject.entry.is_clinical:  # some are padded with their last values, which added noise would hide
        signal_mv = signal_mv[
            :, : max(np.flatnonzero(np.diff(signal_mv).any(axis=0)).max(initial=0) + 2, signal_mv.shape[1] // 2)
        ]
    return signal_mv

"""What a steady envelope rules out. The papers know only OFDM, PSK and QAM, and the air also holds FSK and chirps."""

import numpy as np

from ofdmcore.arrays import ComplexArray, RealArray, power
from ofdmcore.features.cyclic import unit_power

STEADY_C42 = -0.35
"""Below this, samples are a single carrier's. Mild clipping and steady preambles leave OFDM above it."""
ANGLE_MODULATED = "The envelope is constant and the phase glides, as in FSK, FM or a chirp."
FAINTEST_STEADY_COPY = 0.75
"""The least correlation of a single carrier's prefix, over what the SNR allows. Its data repeat easily."""
_CONSTANT_KURTOSIS = -0.9
"""A constant envelope has -1, and PSK with shaped pulses -0.6 to -0.87."""
_JUMP, _LEAST_IN_JUMPS = 0.8, 0.2
"""A jump turns by nearly a right angle or more, measured as 1 − cos. PSK makes most of its changes so."""


def is_angle_modulated(samples: ComplexArray, noise_correction: float = 1.0) -> bool:
    """Whether the envelope is constant with no jumps of phase. PSK either dips between its symbols or jumps."""
    if _envelope_kurtosis(samples) * noise_correction > _CONSTANT_KURTOSIS:
        return False
    scaled = unit_power(samples)
    steps = scaled[1:] * scaled[:-1].conj()
    # Near the edge of its band, a chirp takes large steps too, but each is like the last.
    changes = _changes(steps), _changes(steps[1:] * steps[:-1].conj())
    return bool(min(each[each > _JUMP].sum() for each in changes) < _LEAST_IN_JUMPS * changes[0].sum())


def least_copy(samples: ComplexArray) -> float:
    """Return the least correlation that a prefix of these samples can have: 0 unless they are a single carrier's."""
    kurtosis = _envelope_kurtosis(samples)
    # Noise takes the kurtosis to 0 by the square of the signal's share, which is also a prefix's correlation.
    return FAINTEST_STEADY_COPY * (-kurtosis) ** 0.5 if kurtosis < STEADY_C42 else 0.0


def _changes(steps: ComplexArray) -> RealArray:
    return 1 - np.cos(np.angle(steps) - np.angle(steps.sum()))


def _envelope_kurtosis(samples: ComplexArray) -> float:
    """Return C42 without its term in C20, which lowers BPSK's and has nothing to do with the envelope."""
    levels = power(unit_power(samples))
    return float(np.mean(levels**2) - 2)

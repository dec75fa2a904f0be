"""How often the m-sequence test fires without its sequence."""

from functools import partial

import numpy as np

from ofdmcore.detectors.m_sequence import MSequenceSignature, m_sequence_test
from ofdmcore.experiments.definition import Axis, Experiment
from ofdmcore.experiments.levels import LEVELS, alarms
from ofdmcore.synth.others import complex_gaussian

_SYMBOLS, _CARRIERS = 25, 16
_SIGNATURE = MSequenceSignature(name="Eight pilots", carriers=tuple(range(-8, 8, 2)), exponents=(11, 9))
_INDEPENDENT = "White noise, independent carriers"
# The shape of the random signs on the carriers at 10 dB: one for each value, each symbol or each carrier.
_NULLS = {
    "White noise": None,
    _INDEPENDENT: None,
    "BPSK data": (_SYMBOLS, _CARRIERS),
    "Pilots with another sequence": (_SYMBOLS, 1),
    "Constant pilots or tones": (1, _CARRIERS),
}
_test = partial(m_sequence_test, signature=_SIGNATURE, useful_samples=_CARRIERS, cp_samples=0, timing_offset=0)


def _fires(null: str, rng: np.random.Generator) -> dict[str, float]:
    values = complex_gaussian(rng, _SYMBOLS, _CARRIERS)
    if shape := _NULLS[null]:
        values += 10**0.5 * rng.choice([-1, 1], shape)
    return alarms(_test(np.fft.ifft(values).ravel(), independent_carriers=null == _INDEPENDENT).p_value)


EXPERIMENTS = (
    Experiment(
        name="false-alarm-m-sequence",
        title="False alarms of the m-sequence test on 25 symbols of 8 pilot carriers",
        claim="The test fires no more often than it says.",
        axis=Axis("Null hypothesis", tuple(_NULLS)),
        series=tuple(LEVELS),
        quantity="Share that fire",
        trial=_fires,
        trials=4000,
    ),
)

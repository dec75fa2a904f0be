"""How often the tests of Li and Socheleau fire on their own null hypotheses."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ofdmcore.arrays import ComplexArray
from ofdmcore.detectors.gaussianity import gaussianity_test
from ofdmcore.detectors.pilot_signatures import built_in_signatures
from ofdmcore.detectors.pilots import pilot_test
from ofdmcore.estimators.symbol_period import estimate_symbol_period
from ofdmcore.experiments.definition import Axis, Experiment
from ofdmcore.experiments.draw import draw
from ofdmcore.experiments.levels import LEVELS, alarms
from ofdmcore.experiments.socheleau import wimax_signature
from ofdmcore.results import Detection
from ofdmcore.synth import Noise, Ofdm, Scene


def _wimax_pilots(samples: ComplexArray, **options: Any) -> Detection:
    return pilot_test(samples, signature=wimax_signature(16), useful_samples=128, cp_samples=16, **options)


def _wifi_pilots(samples: ComplexArray) -> Detection:
    return pilot_test(samples, signature=built_in_signatures()[0], useful_samples=64, cp_samples=16)


_WHITE = Scene(waveform=Noise(bandwidth=1), snr_db=None, sample_count=1000)
_COLOURED = Scene(waveform=Noise(bandwidth=0.4), snr_db=20, sample_count=8000)
_NO_PILOTS = Scene(waveform=Ofdm(carriers=128, cp_ratio=1 / 8, oversampling=1), snr_db=0, sample_count=26 * 144)
_BPSK = Scene(waveform=Ofdm(oversampling=1, modulation="bpsk"), sample_count=41 * 80)
_SYNCHRONISED = partial(_wimax_pilots, timing_offset=0, search_carriers=0, max_symbols=25)
_NULLS: dict[str, tuple[Callable[[ComplexArray], Detection], Scene]] = {
    "Gaussianity, paper's form: white noise": (partial(gaussianity_test, form="paper"), _WHITE),
    "Gaussianity: white noise": (gaussianity_test, _WHITE),
    "Gaussianity: OFDM, oversampled 4 times": (
        gaussianity_test,
        Scene(waveform=Ofdm(oversampling=4, modulation="16qam"), snr_db=None, sample_count=6400),
    ),
    "Symbol period: coloured noise": (estimate_symbol_period, _COLOURED),
    "Pilots, paper's form, synchronised: QPSK data": (partial(_SYNCHRONISED, form="paper"), _NO_PILOTS),
    "Pilots, paper's form, searched: QPSK data": (partial(_wimax_pilots, form="paper"), _NO_PILOTS),
    "Pilots, synchronised: QPSK data": (_SYNCHRONISED, _NO_PILOTS),
    "Pilots of 802.11a, searched: BPSK data": (_wifi_pilots, _BPSK),
}


def _fires(name: str, rng: np.random.Generator) -> dict[str, float]:
    test, scene = _NULLS[name]
    return alarms(test(draw(scene, rng).samples).p_value)


EXPERIMENTS = (
    Experiment(
        name="false-alarm-li-socheleau",
        title="False alarms of the Gaussianity, symbol period and pilot tests",
        claim="Each test keeps its stated rate within a factor of 1.5.",
        axis=Axis("Test and null hypothesis", tuple(_NULLS)),
        series=tuple(LEVELS),
        quantity="Share that fire",
        trial=_fires,
        trials=10_000,
    ),
)

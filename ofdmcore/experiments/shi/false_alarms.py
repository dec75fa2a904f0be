"""How often each of the thesis's tests fires under its own null hypothesis."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ofdmcore.arrays import ComplexArray
from ofdmcore.detectors.cumulant_classifier import detect_sub_gaussian
from ofdmcore.detectors.cyclo_spectrum import cyclo_spectrum
from ofdmcore.detectors.cyclostationarity import detect_cyclostationarity
from ofdmcore.detectors.prefix_correlation import classify_prefix
from ofdmcore.detectors.space_time import (
    MULTIPLEXING,
    SpaceTimeMethod,
    detect_space_time_code,
    identify_space_time_code,
)
from ofdmcore.experiments.definition import Axis, Experiment
from ofdmcore.experiments.levels import LEVELS, alarms
from ofdmcore.experiments.shi.signals import capture, mimo
from ofdmcore.results import Detection
from ofdmcore.synth import SingleCarrier
from ofdmcore.synth.others import complex_gaussian

_Draw = Callable[[np.random.Generator], ComplexArray]
_SAMPLES = 2048


def _white(rng: np.random.Generator) -> ComplexArray:
    return complex_gaussian(rng, _SAMPLES)


def _coloured(rng: np.random.Generator) -> ComplexArray:
    return np.convolve(complex_gaussian(rng, _SAMPLES + 3), [1, 1, 0.5j, 0.2], "valid") + 0.3 * _white(rng)


def _plain(modulation: str, pulse: str, rng: np.random.Generator) -> ComplexArray:
    waveform = SingleCarrier(modulation=modulation, samples_per_symbol=3, pulse=pulse)
    return capture(waveform, rng, _SAMPLES, 10, frequency_offset=0.02).samples


def _p_value(test: Callable[[ComplexArray], Detection], draw: _Draw, rng: np.random.Generator) -> float | None:
    return test(draw(rng)).p_value


def _space_time(code: str, method: SpaceTimeMethod, rng: np.random.Generator) -> float | None:
    sent = mimo(MULTIPLEXING, rng, 10)
    return detect_space_time_code(
        sent.samples, code=code, method=method, channel=sent.truth.path_gains[:, :, 0]
    ).p_value


def _which_code(rng: np.random.Generator) -> float:
    tests = identify_space_time_code(mimo(MULTIPLEXING, rng, 10).samples).tests
    return 1 - (1 - min(test.p_value or 0.0 for test in tests)) ** len(tests)


def _on(draw: _Draw, test: Callable[..., Detection], **options: object) -> partial[float | None]:
    return partial(_p_value, partial(test, **options), draw)


_QPSK = partial(_plain, "qpsk", "rrc")
_NULLS: dict[str, Callable[[np.random.Generator], float | None]] = {
    "Prefix, magnitude, on QPSK": _on(_QPSK, classify_prefix),
    "Prefix, magnitude, on BPSK": _on(partial(_plain, "bpsk", "rrc"), classify_prefix),
    "Prefix, real part, on QPSK": _on(_QPSK, classify_prefix, form="real"),
    "C42 on coloured noise": _on(_coloured, detect_sub_gaussian),
    "Dandawaté-Giannakis, one lag, on coloured noise": _on(_coloured, detect_cyclostationarity, cycle_frequency=0.2),
    "Dandawaté-Giannakis, three lags, on QPSK off its line": _on(
        _QPSK, detect_cyclostationarity, cycle_frequency=0.2, lags=(0, 1, 2)
    ),
    **{
        f"Cyclo-spectrum, {method}, on coloured noise": _on(_coloured, cyclo_spectrum, method=method)
        for method in ("original", "direct", "prewhitened", "product")
    },
    "Cyclo-spectrum, prewhitened, two lags, on white noise": _on(_white, cyclo_spectrum, lags=(0, 1)),
    "Cyclo-spectrum, theoretical, on white noise": _on(
        _white, cyclo_spectrum, method="theoretical", noise_power=1.0, samples_per_symbol=3
    ),
    "Alamouti, single, on multiplexing": partial(_space_time, "alamouti", "single"),
    "Alamouti, prewhitened, on multiplexing": partial(_space_time, "alamouti", "prewhitened"),
    "Alamouti, phase-aligned, on multiplexing": partial(_space_time, "alamouti", "phase_aligned"),
    "Rate 3/4, prewhitened, on multiplexing": partial(_space_time, "rate-3/4", "prewhitened"),
    "Rate 1/2, prewhitened, on multiplexing": partial(_space_time, "rate-1/2", "prewhitened"),
    "Which code, on multiplexing": _which_code,
}


def _fired(test: str, rng: np.random.Generator) -> dict[str, float]:
    return alarms(_NULLS[test](rng))


EXPERIMENTS = (
    Experiment(
        name="false-alarm-shi",
        title="False alarms of the tests from Shi's thesis",
        claim="Each test fires as often as it says, on 2,048 samples or 500 symbols of its null hypothesis.",
        axis=Axis("Test", tuple(_NULLS)),
        series=tuple(LEVELS),
        quantity="Share of false alarms",
        trial=_fired,
        trials=10_000,
    ),
)

"""Every test on noise as receivers give it: filtered, resampled, with DC and with tones."""

import numpy as np
import pytest
from scipy import signal, stats

import ofdmcore as core
from tests.surfaces.generators import white

COUNT, LEVEL = 2048, 0.05
LENGTHS = {"useful_samples": 64, "cp_samples": 16}
PAIRS = core.PilotSignature(name="pairs", pairs=[(-7, 7, 0), (-21, 21, 0)])
TAPS = signal.firwin(129, 0.25)


def tone(rng, amplitude):
    return amplitude * np.exp(2j * np.pi * (rng.uniform(-0.4, 0.4) * np.arange(COUNT) + rng.random()))


NOISES = {
    "white": lambda rng: white(rng, COUNT),
    "filtered": lambda rng: signal.lfilter(TAPS, 1, white(rng, COUNT + 200))[200:],
    "resampled": lambda rng: signal.resample(white(rng, COUNT), 7 * COUNT // 3)[:COUNT],
    "dc": lambda rng: white(rng, COUNT) + 0.32,
    "tones": lambda rng: white(rng, COUNT) + tone(rng, 3) + tone(rng, 0.5),
}


def fires(test):
    return test.detected and not test.abstention


def bank_fires(samples):
    bank = core.count_subcarriers(samples)
    return bank.statistics.max() > bank.threshold


AT = {"false_alarm": LEVEL}
TESTS = {
    "gaussianity": lambda x: fires(core.gaussianity_test(x, **AT)),
    "c42": lambda x: fires(core.detect_sub_gaussian(x, **AT)),
    "known line": lambda x: core.detect_cyclostationarity(x, cycle_frequency=0.31, lags=(0, 1, 2), **AT).detected,
    "cyclo-spectrum": lambda x: core.cyclo_spectrum(x, **AT).detected,
    "oversampling": lambda x: not core.estimate_oversampling(x, **AT).abstention,
    "prefix classifier": lambda x: fires(core.classify_prefix(x, **AT)),
    "symbol period": lambda x: core.estimate_symbol_period(x, **AT).detected,
    "FFT bank": bank_fires,
    "pilots": lambda x: core.pilot_test(x, signature=PAIRS, **LENGTHS, timing_offset=0, **AT).detected,
    "m-sequence": lambda x: core.m_sequence_test(x, signature="802.11a/g", **LENGTHS, **AT).detected,
    "subcarriers": lambda x: core.detect_subcarriers(x, bandwidth=0.5, useful_samples=128, **AT).detected,
    "space-time": lambda x: core.detect_space_time_code(x.reshape(2, -1), **AT).detected,
}


def alarms(test, noise, trials):
    rng = np.random.default_rng(0)
    return sum(bool(test(noise(rng))) for _ in range(trials))


@pytest.mark.parametrize("name", TESTS)
def test_the_false_alarm_rate_holds_on_every_kind_of_noise(name):
    counts = {kind: alarms(TESTS[name], noise, 30) for kind, noise in NOISES.items()}
    assert max(counts.values()) <= stats.binom.isf(1e-3, 30, LEVEL), counts
    assert sum(counts.values()) <= stats.binom.isf(1e-2, 150, LEVEL), counts


@pytest.mark.parametrize("method", ["original", "direct", "prewhitened", "product"])
def test_the_cyclo_spectrum_of_filtered_noise(method):
    assert alarms(lambda x: core.cyclo_spectrum(x, method=method).detected, NOISES["filtered"], 50) <= 2


def test_a_resamplers_images_make_a_true_line_at_its_input_rate():
    found = core.cyclo_spectrum(signal.resample_poly(white(np.random.default_rng(0), COUNT), 7, 3))
    assert found.detected and found.cycle_frequency == pytest.approx(3 / 7, abs=1e-3)


ESTIMATORS = {
    "surface": lambda x: core.estimate_ofdm(x, "folded", useful_samples=range(60, 70)),
    "chain": core.estimate_ofdm_chain,
    "prefix length": lambda x: core.estimate_prefix_length(x, symbol_samples=80),
    "QAM orders": lambda x: core.classify_subcarriers(x, **LENGTHS),
    "preamble": lambda x: core.synchronise_preamble(x, repeat_samples=16, repeats=10),
    "van de Beek": lambda x: core.synchronise_prefix(x, **LENGTHS),
    "OFDM offsets": lambda x: core.estimate_ofdm_offsets(x, **LENGTHS),
    "carrier offsets": lambda x: core.estimate_single_carrier_offsets(x, samples_per_symbol=4),
    "roll-off": lambda x: core.estimate_roll_off(x, samples_per_symbol=4),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_estimators_abstain_on_every_kind_of_noise(name):
    answers = {kind: alarms(lambda x: not ESTIMATORS[name](x).abstention, noise, 3) for kind, noise in NOISES.items()}
    assert not any(answers.values()), answers


@pytest.mark.parametrize("kind", ["dc", "tones"])
def test_dc_and_tones_are_no_training_sequence(kind):
    found = core.classify_prefix(NOISES[kind](np.random.default_rng(1)))
    assert (found.structure, found.abstention) == ("plain", None)


@pytest.mark.parametrize("frequency", [0, 0.0371])
def test_a_bare_tone_is_no_pilot_no_line_and_no_prefix(frequency):
    bare = np.exp(2j * np.pi * frequency * np.arange(8000)) * (1 + 1j)
    pilots = core.pilot_test(bare, signature=PAIRS, useful_samples=128, cp_samples=32)
    for test in (pilots, core.cyclo_spectrum(bare), core.classify_prefix(bare)):
        assert not test.detected and "steady tones" in test.abstention


@pytest.mark.parametrize("kind", ["filtered", "dc"])
def test_noise_has_no_transmit_antennas(kind):
    rng = np.random.default_rng(0)
    assert core.estimate_antenna_count([NOISES[kind](rng) for _ in range(4)]).transmit_antennas == 0

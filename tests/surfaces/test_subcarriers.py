import numpy as np
import pytest

from ofdmcore.errors import InputError
from ofdmcore.estimators.surfaces import detect_subcarriers
from ofdmcore.synth import Chirp, Fsk, Scene, ScFdma, SingleCarrier, Tone, synthesize
from tests.surfaces.generators import band_limited, ofdm, white


@pytest.mark.parametrize(
    ("ratio", "modulation", "zero_padded"),
    [(0, "qpsk", False), (1 / 64, "64qam", False), (1 / 4, "bpsk", False), (1 / 8, "16qam", True)],
)
def test_length_and_prefix_are_found(ratio, modulation, zero_padded):
    samples, _ = ofdm(
        np.random.default_rng(0),
        useful=137.6,
        ratio=ratio,
        modulation=modulation,
        zero_padded=zero_padded,
        symbols=120,
        snr_db=12,
        timing=50,
        frequency=2.2 / 137.6,
        paths=[(0, 1), (1.5, 0.5j)],
    )
    found = detect_subcarriers(band_limited(samples, 0.52), bandwidth=0.5)
    assert found.detected
    assert found.useful_samples == pytest.approx(137.6, abs=0.3)
    assert found.cp_samples == pytest.approx(137.6 * ratio, abs=0.4)
    assert found.frequency_offset * 137.6 == pytest.approx(0.2, abs=0.08)


def test_candidates_narrow_the_search():
    samples, _ = ofdm(np.random.default_rng(1), ratio=0, symbols=100, timing=30)
    found = detect_subcarriers(samples, bandwidth=0.5, useful_samples=[128, 1000])
    assert found.useful_samples == pytest.approx(128, abs=0.1)
    assert found.timing_offset == pytest.approx(30, abs=10)
    assert not detect_subcarriers(samples, bandwidth=0.5, useful_samples=1000).detected


def test_a_wifi_packet(load_recording):
    found = detect_subcarriers(load_recording("dot11n_6.5mbps.dat").read(33, 4250), bandwidth=0.83)
    assert found.detected
    assert (found.useful_samples, found.cp_samples) == pytest.approx((64, 16), abs=0.2)


def test_the_false_alarm_rate_holds_on_noise():
    rng = np.random.default_rng(2)
    alarms = [detect_subcarriers(white(rng, 1024), bandwidth=0.7, false_alarm=0.1).detected for _ in range(250)]
    assert 0.05 < np.mean(alarms) < 0.15


@pytest.mark.parametrize(
    "waveform",
    [
        SingleCarrier(),
        SingleCarrier(modulation="bpsk", samples_per_symbol=2.0),
        SingleCarrier(cp_symbols=8),
        SingleCarrier(training_symbols=64),
        ScFdma(),
        Fsk(samples_per_symbol=64.0, tones=16),
        Chirp(),
        Tone(),
    ],
    ids=repr,
)
def test_other_signals_are_not_detected(waveform):
    for seed in (4, 6):
        made = synthesize(Scene(waveform=waveform, snr_db=25, sample_count=16384, seed=seed))
        assert not detect_subcarriers(made.samples, bandwidth=max(made.truth.bandwidth or 0, 0.1)).detected


@pytest.mark.filterwarnings("error")
def test_silence_before_the_signal_is_no_detection():
    samples = np.concatenate([np.zeros(2**17), white(np.random.default_rng(0), 100)])
    assert not detect_subcarriers(samples, bandwidth=0.5, useful_samples=256).detected


def test_a_stretch_too_short_for_its_band_is_refused():
    with pytest.raises(InputError, match="longer stretch"):
        detect_subcarriers(white(np.random.default_rng(0), 1024), bandwidth=0.05)


def test_a_looped_payload_counts_once():
    """Repeats would make a chance ripple in a single carrier's one payload pass for subcarriers."""
    rng = np.random.default_rng(0)
    payloads = (band_limited(np.kron(rng.choice([-1, 1], 400), [1, 0]), 0.5) for _ in range(12))
    loops = (np.tile(payload / payload.std(), 15) + white(rng, 12_000, 0.01) for payload in payloads)
    assert not any(detect_subcarriers(loop, bandwidth=0.5).detected for loop in loops)
    looped = np.tile(ofdm(rng, ratio=0, symbols=30)[0], 4)
    assert detect_subcarriers(looped, bandwidth=0.5).detected

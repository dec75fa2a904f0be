"""Each method answers where its assumptions hold, and says why not where they don't."""

import numpy as np
import pytest
from scipy import signal

import ofdmcore as core
from ofdmcore.constellations import constellation
from ofdmcore.synth import Fsk, Ofdm, SingleCarrier
from tests.methods.test_null_hypotheses import ESTIMATORS, LENGTHS, PAIRS
from tests.shi.signals import send
from tests.surfaces.generators import white


def symbols(cells, prefix=16):
    body = np.fft.ifft(cells, norm="ortho")
    return np.c_[body[:, -prefix:], body].ravel()


def ofdm(rng, modulation="qpsk", count=200, size=64, used=52, prefix=16, noise=0.003):
    cells = np.zeros((count, size), complex)
    cells[:, np.r_[-used // 2 : 0, 1 : used // 2 + 1]] = rng.choice(constellation(modulation), (count, used))
    return symbols(cells, prefix) + white(rng, count * (size + prefix), noise)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("name", ["surface", "chain", "prefix length", "QAM orders", "van de Beek", "OFDM offsets"])
def test_methods_answer_on_ofdm_and_abstain_on_its_real_part(name, rng):
    samples = ofdm(rng, count=60)
    assert ESTIMATORS[name](samples).abstention is None
    assert "real" in ESTIMATORS[name](samples.real).abstention


@pytest.mark.parametrize("name", ["carrier offsets", "roll-off"])
def test_methods_answer_on_a_single_carrier_and_abstain_on_its_real_part(name):
    samples = send(SingleCarrier(), 4000).samples
    assert ESTIMATORS[name](samples).abstention is None
    assert "real" in ESTIMATORS[name](samples.real + 0j).abstention


@pytest.mark.parametrize(
    "method",
    [
        core.classify_cumulants,
        core.detect_single_carrier,
        core.detect_sub_gaussian,
        core.cyclo_spectrum,
        core.classify_prefix,
        core.count_subcarriers,
        core.estimate_symbol_period,
        core.estimate_li_chain,
        lambda samples: core.pilot_test(samples, signature=PAIRS, **LENGTHS),
        lambda samples: core.estimate_antenna_count(samples.reshape(2, -1)),
    ],
)
def test_real_samples_are_not_taken_silently(method, rng):
    assert "real" in method(samples=rng.normal(size=2048)).abstention


def test_the_preamble_estimator_abstains_where_no_preamble_is_found(rng):
    wifi = {"repeat_samples": 16, "repeats": 10}
    data = ofdm(rng, count=30)
    assert not len(core.find_preambles(data, **wifi).starts)
    assert "Nothing repeats" in core.synchronise_preamble(data, **wifi).abstention
    assert "tone" in core.synchronise_preamble(data + 3 * np.exp(0.3j * np.arange(2400)), **wifi).abstention
    data[800:960] = np.tile(data[:16], 10)
    assert core.synchronise_preamble(data, **wifi).abstention is None


def test_two_short_sets_are_too_few_to_find_in_noise(rng):
    assert "noise too" in core.find_preambles(white(rng, 8000), repeat_samples=8, repeats=2).abstention


@pytest.mark.parametrize("drift", [0, 2e-7])
def test_the_cumulant_plane_removes_an_offset_and_its_drift_or_abstains(drift):
    times = np.arange(20_000)
    samples = send(SingleCarrier(modulation="bpsk"), 20_000).samples * np.exp(
        2j * np.pi * (0.01 + drift * times) * times
    )
    found = core.classify_cumulants(samples, carrier="search", roll_off=0.35)
    assert (found.modulation, found.abstention) == ("bpsk", None)
    assert found.frequency_offset == pytest.approx(0.01 + drift * 20_000, abs=1e-4)
    assert "frequency offset" in core.classify_cumulants(samples, roll_off=0.35).abstention


def test_following_the_carrier_makes_no_constellation_of_8psk():
    found = core.classify_cumulants(
        send(SingleCarrier(modulation="8psk"), 20_000).samples, carrier="search", roll_off=0.35
    )
    assert (found.modulation, found.abstention) == ("8psk", None)


def test_a_wrong_noise_correction_makes_no_qam_of_ofdm(rng):
    samples = ofdm(rng, count=2000, size=16, used=12, prefix=4)
    assert core.classify_cumulants(samples).modulation == "ofdm"
    wrong = {"noise_power": 0.65 * samples.var()}
    found = core.classify_cumulants(samples, **wrong)
    assert found.modulation != "ofdm" and "noise correction" in found.abstention
    assert "noise correction" in core.detect_single_carrier(samples, **wrong).abstention


def test_the_prefix_classifier_passes_over_the_pilots_peak(rng):
    cells = 0.3 * rng.choice(constellation("qpsk"), (300, 192))
    cells[:, ::3] /= 0.3
    found = core.classify_prefix(symbols(cells, 14) + white(rng, 300 * 206, 0.01))
    assert found.peak_lags[0] == 64
    assert (found.structure, found.useful_samples, found.abstention) == ("prefix", 192, None)


def test_an_echo_is_no_prefix(rng):
    samples = white(rng, 8000)
    found = core.classify_prefix(samples + 0.4 * np.roll(samples, 100))
    assert found.useful_samples == 100 and "No prefix recurs" in found.abstention


def test_the_chain_counts_subcarriers_only_from_a_chip_rate_line(rng):
    chains = [
        core.estimate_ofdm_chain(ofdm(rng, count=50, size=256, used=64, prefix=64, noise=2.5e-4)) for _ in range(8)
    ]
    assert sum(chain.chip_spectrum.detected for chain in chains) >= 4
    assert [(chain.subcarriers, round(chain.useful_samples)) for chain in chains] == [(None, 256)] * 8


def test_subcarriers_of_8psk_are_named(rng):
    found = core.classify_subcarriers(ofdm(rng, "8psk"), **LENGTHS)
    assert (found.modulation, found.abstention) == ("8psk", None)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_subcarriers_that_turn_get_no_qam_order(modulation, rng):
    turning = ofdm(rng, modulation) * np.repeat(np.exp(2j * np.pi * rng.random(200)), 80)
    assert core.classify_subcarriers(turning, **LENGTHS).abstention
    steady = core.classify_subcarriers(ofdm(rng, modulation), **LENGTHS)
    assert (steady.modulation, steady.abstention) == (modulation, None)


def test_an_error_in_the_symbol_period_is_followed(rng):
    found = core.classify_subcarriers(ofdm(rng, count=60), useful_samples=64, cp_samples=15.97)
    assert (found.modulations.count("qpsk"), found.abstention) == (52, None)


def test_short_packets_and_half_empty_frames_get_no_figures(rng):
    assert "8 symbols" in core.count_subcarriers(ofdm(rng, count=4), **LENGTHS).abstention
    assert "too few" in core.classify_subcarriers(ofdm(rng, "64qam", count=24, noise=1e-4), **LENGTHS).abstention
    idle = ofdm(rng) * np.repeat(np.where(np.arange(200) % 7 % 4, 0.05, 1), 80)
    assert "level changes" in core.count_subcarriers(idle, **LENGTHS).abstention


def test_the_receivers_symbols_make_the_last_steps_work_on_uneven_prefixes(rng):
    cells = np.zeros((140, 256), complex)
    cells[:, np.r_[-90:0, 1:91]] = rng.choice(constellation("16qam"), (140, 180))
    sent = np.concatenate([symbols(row[None], 18 if index % 7 else 26) for index, row in enumerate(cells)])
    samples = sent + white(rng, len(sent), 0.002)
    found = core.examine_subcarriers(core.analyze(samples).signals[0])
    assert (found.bank.occupied_carriers, found.bank.subcarriers, found.bank.abstention) == (181, 256, None)
    assert (found.orders.modulation, found.orders.abstention) == ("16qam", None)


def test_lis_chain_ends_where_each_signal_should(rng):
    found = core.estimate_li_chain(signal.resample_poly(ofdm(rng, "16qam", 120), 2, 1))
    assert (found.verdict, found.useful_samples, found.subcarriers, found.modulation) == ("ofdm", 128, 64, "16qam")
    assert found.cp_samples == pytest.approx(32, abs=0.05)
    single = core.estimate_li_chain(send(SingleCarrier(), 4000).samples)
    assert (single.verdict, single.period) == ("single_carrier", None)
    assert core.estimate_li_chain(white(rng, 4000)).verdict == "noise"
    bursts = core.estimate_li_chain(white(rng, 4000) * np.repeat([1, 0.1], 2000))
    assert bursts.verdict == "undetermined" and "neither Gaussian" in bursts.abstention


def test_the_old_and_the_new_spellings_give_the_same():
    samples = send(Ofdm(oversampling=2.37, guard_carriers=6), 8000).samples
    for method, form, known in [
        (core.gaussianity_test, "paper", {}),
        (core.classify_prefix, "real", {}),
        (core.pilot_test, "paper", {"signature": PAIRS, **LENGTHS}),
    ]:
        old, new, usual = (method(samples, **known, **each) for each in ({"form": form}, {"method": form}, {}))
        assert (old.statistic, old.threshold) == (new.statistic, new.threshold) != (usual.statistic, usual.threshold)
    for name in ("oversampling", "samples_per_symbol"):
        found = core.estimate_ofdm_chain(samples, **{name: 2.37})
        assert (found.subcarriers, found.oversampling, found.samples_per_symbol) == (64, 2.37, 2.37)


def test_a_slow_chirp_has_no_prefix(rng):
    """Its product at any lag is a tone, which fills every window of a fold at that tone's period."""
    times = np.arange(20_000)
    sweep = np.exp(1j * np.pi * (times - 10_000) ** 2 / (200 * 250)) + white(rng, len(times), 0.01)
    assert "chirp" in core.synchronise_prefix(sweep, useful_samples=200, cp_samples=50).abstention


@pytest.mark.parametrize("seed", [1, 5, 13])
def test_the_repeated_payload_of_fsk_is_no_prefix(seed):
    waveform = Fsk(samples_per_symbol=4, tones=4, modulation_index=0.27, pulse="rrc", repeat_symbols=144)
    found = core.estimate_ofdm(send(waveform, 8000, seed=seed).samples, "folded", bandwidth=0.5)
    assert found.statistic > 3 * found.threshold and found.abstention


def test_a_single_carriers_prefix_must_be_as_close_a_copy_as_its_steadiness_allows(rng):
    blocks = rng.choice(constellation("qpsk"), (150, 80))
    for share, is_prefix in ((1, True), (0.5, False)):
        sent = blocks.copy()
        copied = rng.random(len(blocks)) < share
        sent[copied, :16] = sent[copied, -16:]
        found = core.estimate_ofdm(sent.ravel() + white(rng, sent.size, 0.01), "folded", bandwidth=1)
        assert round(found.useful_samples) == 64 and (found.abstention is None) == is_prefix


@pytest.mark.parametrize("period", [4, 64])
def test_the_cumulant_plane_and_lis_chain_tell_fsk_from_psk_of_constant_envelope(period):
    fsk = send(Fsk(samples_per_symbol=period, modulation_index=0.7), 200 * period, snr_db=40).samples
    assert "FSK" in core.classify_cumulants(fsk, carrier="search").abstention
    assert "FSK" in core.estimate_li_chain(fsk).abstention
    psk = send(
        SingleCarrier(modulation="qpsk", samples_per_symbol=period, pulse="rectangular"), 200 * period, snr_db=40
    )
    found = core.classify_cumulants(psk.samples, carrier="search")
    assert (found.modulation, found.abstention) == ("qpsk", None)
    assert core.estimate_li_chain(psk.samples).abstention is None

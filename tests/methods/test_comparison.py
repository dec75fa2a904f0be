import numpy as np
import pytest
from scipy import signal

import ofdmcore as core
from ofdmcore.estimators.opinions import VERDICT_METHODS
from ofdmcore.synth import SingleCarrier
from tests.methods.test_abstention import ofdm
from tests.shi.signals import send
from tests.surfaces.generators import band_limited, white


def answers(samples, methods=None):
    rows = core.compare_methods(core.analyze(samples).signals[0], methods).rows
    return {row.method: row for row in rows if not row.abstention}


@pytest.fixture(scope="module")
def oversampled():
    """Five times oversampled, so that the baseband's samples are not the recording's. The prefix is no common one."""
    rng = np.random.default_rng(0)
    return signal.resample_poly(ofdm(rng, count=80, prefix=11), 5, 1) + white(rng, 30_000, 0.03)


def test_every_method_gives_the_recordings_lengths(oversampled):
    table = core.compare_methods(core.analyze(oversampled).signals[0])
    assert [row.method for row in table.rows] == list(VERDICT_METHODS)
    rows = [row for row in table.rows if row.method != "cyclo_spectrum"]
    assert {(row.verdict, row.agrees) for row in rows} == {("ofdm", True)}
    assert [row.useful_samples for row in rows if row.useful_samples] == pytest.approx([320] * 12, rel=0.005)
    assert [row.cp_ratio for row in rows if row.cp_ratio] == pytest.approx([11 / 64] * 11, rel=0.05)
    assert all(row.statistic > row.threshold and row.seconds > 0 for row in rows if row.useful_samples)
    lines = str(table).splitlines()
    assert len(lines) == 16 and lines[6].split()[:2] == ["GML", "ofdm"]
    assert table._repr_html_().count("<tr>") == 16


def test_a_single_carrier_gets_no_length():
    found = answers(send(SingleCarrier(), 4000).samples)
    assert set(found) == {"gaussianity", "li_chain", "cumulants", "prefix_classifier", "cyclo_spectrum"}
    assert {(row.verdict, row.useful_samples, row.agrees) for row in found.values()} == {("single_carrier", None, True)}


def test_on_noise_all_abstain_but_the_chain_that_can_say_so():
    rows = core.compare_methods(core.analyze(white(np.random.default_rng(0), 2000)).signals[0]).rows
    assert [(row.method, row.verdict) for row in rows if not row.abstention] == [("li_chain", "noise")]
    assert all(row.agrees is row.useful_samples is None and row.reason for row in rows if row.abstention)


def test_packets_that_restart_the_clock_are_taken_one_at_a_time():
    rng = np.random.default_rng(1)
    packets = np.concatenate([np.r_[np.zeros(rng.integers(300, 900)), ofdm(rng, count=25)] for _ in range(8)])
    found = answers(packets + white(rng, len(packets), 0.01), ["gml", "symbol_period", "blind_chain"])
    assert [(round(row.useful_samples), round(row.cp_ratio, 2)) for row in found.values()] == [(64, 0.25)] * 3


def test_long_symbols_are_scored_on_a_slice_of_the_band():
    found = answers(ofdm(np.random.default_rng(2), count=12, size=4096, used=3000, prefix=256), "gml")
    assert (found["gml"].useful_samples, found["gml"].cp_ratio) == pytest.approx((4096, 1 / 16), rel=0.01)


def test_twelve_carriers_with_a_short_prefix_get_a_verdict_and_no_length():
    rng = np.random.default_rng(3)
    samples = band_limited(ofdm(rng, count=150, size=64, used=12, prefix=4), 13 / 64) + white(rng, 150 * 68, 0.003)
    row = answers(samples, "folded")["folded"]
    assert (row.verdict, row.useful_samples) == ("ofdm", None) and "few carriers" in row.reason


@pytest.mark.parametrize("method", ["gml", "symbol_period", "prefix_classifier", "cumulants"])
def test_the_verdict_can_rest_on_one_method(method, oversampled):
    found = core.analyze(oversampled, methods=[method]).signals[0]
    assert (found.verdict, found.useful_samples) == ("ofdm", pytest.approx(320, rel=0.005))
    assert f"method_{method}" in [row.test for row in found.evidence]


def test_a_method_that_abstains_leaves_the_verdict_open_and_says_why():
    samples = send(SingleCarrier(), 8000).samples
    assert core.analyze(samples, methods="gaussianity").verdict == "single_carrier"
    report = core.analyze(samples, methods="blind_chain")
    assert report.verdict == "undetermined" and "Shi's blind chain abstains" in report.reason


def test_it_can_be_cancelled_and_refuses_what_it_cant_use(oversampled):
    report = core.analyze(oversampled)
    shares = []
    with pytest.raises(core.Cancelled), core.monitor(shares.append, lambda: max(shares, default=0) > 0.3):
        core.compare_methods(report.signals[0])
    assert max(shares) < 0.4
    with pytest.raises(core.InputError, match=r"signals\[0\]"):
        core.compare_methods(report)
    with pytest.raises(core.InputError, match="Choose from"):
        core.compare_methods(report.signals[0], ["best"])
    stored = core.Report.from_dict(report.to_dict()).signals[0]
    assert "stored report" in core.compare_methods(stored, "gml").rows[0].abstention


def test_the_blind_search_finds_lengths_that_are_no_power_of_two():
    rng = np.random.default_rng(0)
    sizes = 2 * rng.integers(100, 200, 8)
    trials = (ofdm(rng, count=20, size=size, used=size // 4 * 2, prefix=round(size / 32), noise=0.5) for size in sizes)
    found = np.array([core.estimate_ofdm(each, "gml", bandwidth=0.5).useful_samples for each in trials])
    assert np.sum(abs(found / sizes - 1) < 0.01) >= 7


def test_on_a_wifi_recording_five_methods_answer_and_none_wrongly(load_recording):
    rows = core.compare_methods(core.analyze(load_recording("bpsk-1-2-15db.cf32")).signals[0]).rows
    stated = [row.useful_samples for row in rows if row.useful_samples]
    assert len(stated) >= 5 and stated == pytest.approx([64] * len(stated), rel=0.01)


@pytest.mark.parametrize(
    "step", [lambda n: (n % 512 / 512 - 0.5) / 2, lambda n: np.sign(np.sin((n // 8) ** 2 + 1)) / 16]
)
def test_no_method_takes_a_chirp_or_fsk_for_psk(step):
    samples = np.exp(2j * np.pi * np.cumsum(step(np.arange(8192)))) + white(np.random.default_rng(0), 8192, 0.003)
    assert not answers(samples)


def test_psk_with_no_pulse_shaping_is_a_single_carrier_though_its_envelope_is_constant():
    samples = send(SingleCarrier(pulse="rectangular"), 4000, snr_db=30).samples
    assert answers(samples, "cumulants")["cumulants"].verdict == "single_carrier"

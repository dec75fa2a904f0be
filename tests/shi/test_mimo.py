import numpy as np
import pytest

from ofdmcore.detectors.space_time import detect_space_time_code, identify_space_time_code
from ofdmcore.errors import InputError
from ofdmcore.estimators.antenna_count import estimate_antenna_count
from ofdmcore.features.space_time_codes import SPACE_TIME_CODES, Correlator, code_moments, cyclic_correlators
from ofdmcore.synth import Channel, Mimo
from tests.shi.signals import noise, send


def link(code, transmit=2, receive=2, period=1, symbols=2000, **options):
    pulse = "rectangular" if period == 1 else "rrc"
    waveform = Mimo(code=code, transmit_antennas=transmit, samples_per_symbol=period, pulse=pulse)
    channel = Channel(profile="exponential", paths=1, receive_antennas=receive)
    return send(waveform, int(symbols * period), channel=channel, **options)


@pytest.mark.parametrize("code", SPACE_TIME_CODES.values())
def test_the_codes_are_orthogonal(code):
    block = code.encode(noise(code.symbols)[:, None])[:, :, 0]
    gram = block.conj().T @ block
    assert gram == pytest.approx(gram[0, 0] * np.eye(code.antennas))


def test_the_moments_are_eqs_8_11_to_8_14():
    a, b = [1, 1, 0.5], [0.5, 0.5, 1]
    assert np.einsum("kii->ki", code_moments("rate-3/4", 0, True)) == pytest.approx(np.array([a, a, b, b]))
    c, d = [[0, 1, 0], [-1, 0, 0], [0, 0, 0]], [[0, 0, 0.5], [0, 0, -0.5], [-0.5, 0.5, 0]]
    lag_one = code_moments("rate-3/4", 1, False)
    assert lag_one[0] == pytest.approx(np.array(c))
    assert np.abs(lag_one[1]) == pytest.approx(np.abs(d))
    assert lag_one == pytest.approx(-lag_one.transpose(0, 2, 1))


@pytest.mark.parametrize("code", SPACE_TIME_CODES)
def test_the_theorems_list_exactly_the_correlators_that_show_a_line(code):
    # Any one channel may all but cancel a line.
    captures = [link(code, symbols=5000 * SPACE_TIME_CODES[code].slots, seed=seed).samples for seed in (1, 2)]
    every = [
        Correlator(0, second, lag, conjugate)
        for second in (0, 1)
        for lag in range(SPACE_TIME_CODES[code].slots)
        for conjugate in (False, True)
    ]
    cyclic = {
        each
        for samples in captures
        for each in every
        if detect_space_time_code(samples, code=code, correlators=[each], false_alarm=1e-4).detected
    }
    assert cyclic == set(every) & set(cyclic_correlators(code))


@pytest.mark.parametrize("period", [1, 3.3])
@pytest.mark.parametrize(
    ("code", "transmit"),
    [("alamouti", 2), ("rate-3/4", 3), ("rate-3/4", 4), ("rate-1/2", 3), ("rate-1/2", 4), ("multiplexing", 3)],
)
def test_names_the_code_without_timing(code, transmit, period):
    samples = link(code, transmit, period=period, snr_db=10, timing_offset=3).samples
    assert identify_space_time_code(samples, samples_per_symbol=period).code == code


@pytest.mark.parametrize("code", SPACE_TIME_CODES)
def test_the_true_channel_lines_the_phases_up(code):
    sent = link(code, timing_offset=1)

    def aligned(channel):
        return detect_space_time_code(sent.samples, code=code, method="phase_aligned", channel=channel)

    true = aligned(sent.truth.path_gains[:, :, 0])
    assert true.detected
    assert true.degrees_of_freedom == 2
    if code != "alamouti":  # Its two lines are opposite through any channel.
        assert true.statistic > 2 * aligned(noise(6).reshape(2, 3)).statistic


def test_the_drawn_spectrum_peaks_at_the_block_rate():
    sent = link("alamouti")
    test = detect_space_time_code(sent.samples, method="single")
    assert test.cycle_frequencies[test.spectra[0].argmax()] == pytest.approx(0.5, abs=0.002)
    assert abs(test.correlations[0]) == pytest.approx(abs(np.linalg.det(sent.truth.path_gains[:, :, 0])) / 4, abs=0.05)


@pytest.mark.parametrize(("transmit", "counted", "may_be_more"), [(1, 1, False), (3, 3, False), (6, 4, True)])
@pytest.mark.parametrize("period", [1, 2.7])
def test_counts_the_antennas(transmit, counted, may_be_more, period):
    count = estimate_antenna_count(link("multiplexing", transmit, 5, period).samples)
    assert (count.transmit_antennas, count.is_lower_bound) == (counted, may_be_more)


def test_counts_none_in_noise_and_two_without_noise():
    assert estimate_antenna_count(noise(4000).reshape(4, -1)).transmit_antennas == 0
    assert estimate_antenna_count(link("alamouti", receive=4, snr_db=None).samples).transmit_antennas == 2


@pytest.mark.parametrize(
    ("method", "shape", "options", "message"),
    [
        (detect_space_time_code, (1000,), {}, "one row of samples per antenna"),
        (detect_space_time_code, (500, 2), {}, "in rows"),
        (detect_space_time_code, (1, 1000), {}, "two receive antennas"),
        (detect_space_time_code, (2, 500), {"code": "golden"}, "no space-time code"),
        (detect_space_time_code, (2, 500), {"method": "phase_aligned"}, "needs a channel"),
        (detect_space_time_code, (2, 500), {"correlators": [Correlator(0, 2, 1)]}, "antennas from 0 to 1"),
        (identify_space_time_code, (2, 500), {"samples_per_symbol": 20}, "at least"),
        (estimate_antenna_count, (1, 1000), {}, "two receive antennas"),
    ],
)
def test_bad_input_is_refused(method, shape, options, message):
    with pytest.raises(InputError, match=message):
        method(noise(1000).reshape(shape), **options)


@pytest.mark.parametrize("period", [1, 2.5])
def test_a_code_that_a_frequency_offset_hides_is_not_called_multiplexing(period):
    samples = link("alamouti", period=period).samples
    turned = samples * np.exp(2j * np.pi * 0.007 * np.arange(samples.shape[1]))
    assert "frequency offset" in identify_space_time_code(turned, samples_per_symbol=period).abstention
    for each in (samples, link("rate-3/4", 3, period=period).samples, link("multiplexing", period=period).samples):
        assert identify_space_time_code(each, samples_per_symbol=period).abstention is None


@pytest.mark.parametrize("period", [1, 2.7])
def test_echoes_of_one_transmitter_are_not_counted_silently(period):
    sent = link("multiplexing", period=period, snr_db=None, receive=2).samples[0]
    delayed = np.array([np.roll(sent, round(delay * period)) for delay in (0, 2, 5)])
    heard = noise(18, seed=1).reshape(6, 3) @ delayed
    count = estimate_antenna_count(heard + 0.1 * noise(heard.size, seed=2).reshape(6, -1))
    assert count.transmit_antennas == 3 and "echoes" in count.abstention


@pytest.mark.parametrize(("transmit", "receive", "period"), [(1, 4, 1), (2, 4, 1), (2, 4, 2.7), (3, 8, 1)])
def test_unequal_noise_is_not_counted_silently(transmit, receive, period):
    clean = link("multiplexing", transmit, receive, period, snr_db=None).samples
    added = 0.1 * noise(clean.size, seed=1).reshape(clean.shape)
    equal = estimate_antenna_count(clean + added)
    assert (equal.transmit_antennas, equal.abstention) == (transmit, None)
    count = estimate_antenna_count(clean + added * np.linspace(1, 1.6, receive)[:, None])
    assert count.transmit_antennas > transmit and "noise is unequal" in count.abstention


@pytest.mark.parametrize(("code", "transmit"), [("alamouti", 2), ("rate-3/4", 3), ("rate-1/2", 3)])
def test_a_code_that_sends_a_symbol_again_is_no_echo(code, transmit):
    count = estimate_antenna_count(link(code, transmit, 6).samples)
    assert (count.transmit_antennas, count.abstention) == (transmit, None)

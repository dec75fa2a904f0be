"""Find OFDM by the kurtosis of its subcarriers alone, for a prefix that is short or absent.

A sliding Fourier transform is least Gaussian when its window lies on one symbol and its frequency on a subcarrier.
So its kurtosis ripples in time at the symbol rate, and in frequency at the spacing. Two spectra of the ripple
replace the search over length, prefix, timing and frequency in section 3.1 of Bouzegzi, Ciblat and Jallon (2010).
"""

from dataclasses import dataclass, replace
from math import ceil, log, log2

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, special

from ofdmcore.arrays import ComplexArray, IntArray, RealArray, as_samples, check_false_alarm, power
from ofdmcore.detectors.answers import CheckedDetection, expects_iq
from ofdmcore.errors import InputError
from ofdmcore.estimators.surfaces.scene import MAX_USEFUL_SAMPLES, MIN_USEFUL_SAMPLES, check_bandwidth, checked_axis
from ofdmcore.features.cyclic import correlation_by_lag, unit_power
from ofdmcore.progress import checkpoint
from ofdmcore.results import result

MIN_DETECTION_SAMPLES = 1024
_USED_SAMPLES = 2**17
_FEWEST_SUBCARRIERS = 20
_FEWEST_SYMBOLS, _FEWEST_FRESH_SYMBOLS = 6, 8
# The symbol lengths that one window length serves, and the longest symbol over its useful part.
_PERIOD_RANGE = (0.95, 1.4)
_LONGEST_SYMBOL = 1.3
# The middle of the band is kept from the search, so that the test on it needs no correction for the search.
_HELD_OUT = 0.45
_CELLS = 64
_MOST_CORRELATION = 0.4
_COMB_FALSE_ALARM = 1e-3
# The variance of a line of the ripple in time on Gaussian noise, per window and frequency.
_RIPPLE_VARIANCE = 5.0


@result
class SubcarrierDetection(CheckedDetection):
    """The statistic is Student's t of how much lower the kurtosis is on the symbols than across their borders."""

    symbol_samples: float
    useful_samples: float | None
    """None unless the subcarriers stand out too. Without it, a detection shows only symbols of some kind."""
    cp_samples: float | None
    timing_offset: float
    """Where a symbol starts, to about a tenth of its length."""
    frequency_offset: float | None
    """The subcarrier nearest 0 Hz, in cycles per sample."""
    kurtosis: float
    """On the symbols, averaged over frequency: 0 for Gaussian noise and about -2/3 for clean QPSK."""


@dataclass(frozen=True)
class _Rhythm:
    strength: float
    period: float
    middle: float
    """The time of the middle of one symbol."""


@dataclass(frozen=True)
class _Comb:
    strength: float
    rhythm: _Rhythm
    useful_samples: float
    frequency_offset: float


@expects_iq
def detect_subcarriers(
    samples: ArrayLike, *, bandwidth: float, useful_samples: ArrayLike | None = None, false_alarm: float = 1e-3
) -> SubcarrierDetection:
    """Test for OFDM symbols by their kurtosis, and measure their length, without using a prefix.

    ``samples`` is one unbroken stretch centred on 0 Hz, of which the first 131,072 are used, and ``bandwidth`` is
    roughly its occupied share of the sample rate. ``useful_samples`` narrows the search to the neighbourhood of
    those lengths. It needs 20 subcarriers with PSK or QAM, 6 symbols, and a prefix of at most 0.3.

    The symbol period and timing are searched on the outer parts of the band and tested on the middle, so
    ``false_alarm`` holds on Gaussian noise whatever was searched. The kurtosis of a single carrier doesn't depend
    on the timing, so it counts as noise. The statistic is set to 0 where the kurtosis is positive or the samples
    repeat.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    bandwidth : float
        The occupied share of the sample rate.
    useful_samples : array_like, optional
        FFT lengths near which to search, in samples.
    false_alarm : float
        The chance of the test firing on noise. The default is that of `analyze`.

    Returns
    -------
    SubcarrierDetection
        ``statistic``, ``threshold``, ``p_value``, ``symbol_samples``, ``useful_samples``, ``cp_samples``, both offsets
        and the ``kurtosis``. ``abstention`` says why, if it can't answer.

    Examples
    --------
    >>> from ofdmcore.synth import Ofdm, Scene, synthesize
    >>> scene = Scene(waveform=Ofdm(carriers=64, oversampling=2), snr_db=20, sample_count=8000)
    >>> samples = synthesize(scene).samples
    >>> round(detect_subcarriers(samples, bandwidth=0.5).useful_samples)
    128
    """
    check_bandwidth(bandwidth)
    check_false_alarm(false_alarm)
    signal = as_samples(samples, minimum=MIN_DETECTION_SAMPLES, method="The subcarrier test")
    signal = unit_power(signal)[:_USED_SAMPLES].astype(np.complex64)
    reach = 0.48 * bandwidth
    rhythms: list[_Rhythm] = []
    for length in (lengths := _window_lengths(len(signal), bandwidth, useful_samples)):
        checkpoint(len(rhythms) / len(lengths))
        rhythms.append(_rhythm(signal, length, reach))
    rhythm = max(rhythms, key=lambda found: found.strength)

    statistic, cells, kurtosis = _contrast(signal, rhythm, reach)
    # A repeated payload has lines like subcarriers, and its repeats are no new evidence.
    if statistic > 0 and (lag := _repeat_lag(signal, reach)):
        is_long = lag > _FEWEST_FRESH_SYMBOLS * rhythm.period
        statistic, cells, kurtosis = _contrast(signal[:lag], rhythm, reach) if is_long else (0.0, cells, kurtosis)
    # FSK and chirps have symbols too, but a positive kurtosis.
    if statistic > 0 and kurtosis >= 0:
        statistic = 0.0
    comb = _comb(signal, rhythm, reach) or _comb_at_twice_the_period(signal, rhythm, reach)
    rhythm = comb.rhythm if comb else rhythm
    threshold = float(-special.stdtrit(cells - 1, false_alarm))
    is_vague = statistic > threshold and comb is None
    return SubcarrierDetection(
        abstention="There are symbols of some kind, but no subcarriers stand out in them." if is_vague else None,
        statistic=statistic,
        threshold=threshold,
        p_value=float(special.stdtr(cells - 1, -statistic)),
        symbol_samples=rhythm.period,
        useful_samples=comb.useful_samples if comb else None,
        cp_samples=max(rhythm.period - comb.useful_samples, 0.0) if comb else None,
        timing_offset=(rhythm.middle - rhythm.period / 2) % rhythm.period,
        frequency_offset=comb.frequency_offset if comb else None,
        kurtosis=kurtosis,
    )


def _window_lengths(count: int, bandwidth: float, candidates: ArrayLike | None) -> list[int]:
    shortest, longest = _FEWEST_SUBCARRIERS / bandwidth, count / (_FEWEST_SYMBOLS + 1)
    lengths = 4 * np.rint(2 ** (np.arange(ceil(2 * log2(shortest)), int(2 * log2(longest)) + 1) / 2) / 4)
    if candidates is not None:
        useful = checked_axis(candidates, "useful_samples", MIN_USEFUL_SAMPLES, MAX_USEFUL_SAMPLES)
        low, high = lengths * _PERIOD_RANGE[0] / _LONGEST_SYMBOL, lengths * _PERIOD_RANGE[1]
        lengths = lengths[((useful[:, None] >= low) & (useful[:, None] <= high)).any(axis=0)]
    if not len(lengths):
        raise InputError(
            f"The subcarrier test needs {_FEWEST_SYMBOLS + 1} symbols of {_FEWEST_SUBCARRIERS} subcarriers or more, "
            f"and no trial length gives that in {count:,} samples. Use a longer stretch or other lengths."
        )
    return [int(length) for length in lengths]


def _powers(signal: ComplexArray, starts: IntArray, length: int, size: int, bins: IntArray) -> RealArray:
    """Return the power of each window (row) at each of the bins (column) of a transform of that size."""
    return power(fft.fft(sliding_window_view(signal, length)[starts], size)[:, bins])


def excess_terms(powers: RealArray) -> RealArray:
    """Return terms whose mean is the kurtosis, with the channel and the envelope levelled.

    u² - 4u + 2 is uncorrelated with u for Gaussian noise, so changes of power don't move it.
    """
    tiny = 1e-9 * powers.mean() + 1e-30
    levelled = powers / (powers.mean(axis=0) + tiny)
    window_levels = levelled.mean(axis=1, keepdims=True)
    levelled /= window_levels + 1e-9
    # Silent windows are left out.
    return (levelled * (levelled - 4) + 2) * (window_levels > 1e-6)


def _rhythm(signal: ComplexArray, length: int, reach: float) -> _Rhythm:
    """Find the strongest ripple in time of the kurtosis of the outer band, with a period near ``length``."""
    hop, size = length // 4, fft.next_fast_len(2 * length)
    distances = np.abs(fft.fftfreq(size))
    bins = np.flatnonzero((distances > _HELD_OUT * reach + 1 / length) & (distances <= reach))
    starts = np.arange(0, len(signal) - length + 1, hop)
    ripple = excess_terms(_powers(signal, starts, length, size, bins)).mean(axis=1)
    padded = fft.next_fast_len(16 * len(ripple), real=True)
    lines = fft.rfft(ripple.mean() - ripple, padded)
    low, high = (round(padded * hop / (length * factor)) for factor in _PERIOD_RANGE[::-1])
    peak = low + int(np.abs(lines[low : high + 1]).argmax())
    period = padded * hop / peak
    # Subtract the expected maximum of this many noise lines, so that window lengths compare fairly.
    strength = abs(lines[peak]) ** 2 * len(bins) / len(ripple) / _RIPPLE_VARIANCE - log(len(ripple))
    return _Rhythm(float(strength), period, (length - 1) / 2 - float(np.angle(lines[peak])) * period / (2 * np.pi))


def _window_starts(count: int, rhythm: _Rhythm, length: int, per_symbol: int) -> IntArray:
    """Return the starts of whole windows, ``per_symbol`` to a symbol, the first of them on a symbol."""
    first = (rhythm.middle - (length - 1) / 2) % rhythm.period
    return np.rint(np.arange(first, count - length, rhythm.period / per_symbol)).astype(int)


def _contrast(signal: ComplexArray, rhythm: _Rhythm, reach: float) -> tuple[float, int, float]:
    """Return Student's t for the middle of the band, its number of cells, and the kurtosis on the symbols."""
    length = round(rhythm.period * 0.97)
    size = fft.next_fast_len(2 * length)
    starts = _window_starts(len(signal), rhythm, length, 2)
    # Mirrored frequencies stay side by side, since BPSK has the same power at both.
    bins = np.outer(np.arange(1, int(_HELD_OUT * reach * size) + 1), [1, -1]).ravel()
    powers = _powers(signal, starts[: len(starts) // 2 * 2], length, size, bins)
    on, across = excess_terms(powers[::2]), excess_terms(powers[1::2])
    # Cells of several symbols and many subcarriers are nearly independent, and nearly Gaussian.
    stretches = int(np.clip(len(on) // 4, 1, _CELLS))
    slices = int(np.clip(len(bins) // 8, 1, _CELLS // stretches))
    cells = np.add.reduceat(across - on, np.arange(stretches) * len(on) // stretches, axis=0)
    cells = np.add.reduceat(cells, np.arange(slices) * (len(bins) // 2) // slices * 2, axis=1)
    if cells.size < 2 or not cells.std():
        return 0.0, 2, 0.0
    statistic = float(cells.mean() / cells.std(ddof=1)) * cells.size**0.5
    # Levelling by a mean of few values lowers the kurtosis of Gaussian noise by this much.
    return statistic, cells.size, float(on.mean()) + 2 / (len(on) + 1) + 2 / (len(bins) * 0.75 + 1)


def _repeat_lag(signal: ComplexArray, reach: float) -> int | None:
    """Return the first lag at which the samples recur more than any prefix would make them, if there is one."""
    shortest = round(_FEWEST_SUBCARRIERS / (4 * reach))
    spectrum = fft.fft(signal, fft.next_fast_len(len(signal)))
    in_band = fft.ifft(spectrum * (np.abs(fft.fftfreq(len(spectrum))) <= reach))
    lags = np.flatnonzero(correlation_by_lag(in_band).magnitude[shortest:] > _MOST_CORRELATION)
    return shortest + int(lags[0]) if len(lags) else None


def _comb(signal: ComplexArray, rhythm: _Rhythm, reach: float) -> _Comb | None:
    """Return the useful length and the frequency offset from the kurtosis's ripple in frequency, if it is clear."""
    length = round(rhythm.period * 0.97)
    size = fft.next_fast_len(4 * length)
    bins = np.arange(-int(reach * size), int(reach * size) + 1)
    ripple = excess_terms(_powers(signal, _window_starts(len(signal), rhythm, length, 1), length, size, bins))
    padded = 16 * size
    spread = np.zeros(padded)
    spread[bins] = ripple.mean() - ripple.mean(axis=0)
    lines = fft.rfft(spread)
    low, high = round(16 * rhythm.period / _LONGEST_SYMBOL), round(16 * (rhythm.period + 1 / reach))
    strengths = power(lines[low:high])
    # The ripple of Gaussian noise falls with the lag as the window's fourth-order overlap does.
    overlap = np.clip(np.arange(low, high) / (16 * length), 0, 1.5)
    shape = np.where(overlap < 1, 2 / 3 - overlap**2 + overlap**3 / 2, (2 - overlap) ** 3 / 6)
    strengths /= shape * 4 * len(bins) * size / (length * len(ripple))
    peak = int(strengths.argmax())
    if strengths[peak] < log((high - low) / 16 * 4 * reach / _COMB_FALSE_ALARM):
        return None
    useful = (low + peak) / 16
    return _Comb(float(strengths[peak]), rhythm, useful, -float(np.angle(lines[low + peak])) / (2 * np.pi * useful))


def _comb_at_twice_the_period(signal: ComplexArray, rhythm: _Rhythm, reach: float) -> _Comb | None:
    """With BPSK or a long prefix, the ripple in time can be strongest at twice the symbol rate."""
    if 2 * rhythm.period * _FEWEST_SYMBOLS > len(signal):
        return None
    middles = rhythm.middle + np.arange(4) * rhythm.period / 2
    combs = (
        _comb(signal, replace(rhythm, period=2 * rhythm.period, middle=middle), reach) for middle in middles.tolist()
    )
    return max(filter(None, combs), key=lambda comb: comb.strength, default=None)

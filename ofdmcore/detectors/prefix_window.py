"""Whether a peak of the autocorrelation is a cyclic prefix's. Pilots, echoes, filters and frames peak too.

A prefix correlates in one window of each period, as wide as the period less the lag, and no longer lag does so.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ofdmcore.arrays import ComplexArray, RealArray, power
from ofdmcore.detectors.steadiness import ANGLE_MODULATED, is_angle_modulated, least_copy
from ofdmcore.dsp.fold import fold
from ofdmcore.dsp.peaks import peak_position
from ofdmcore.dsp.smoothing import TINY, circular_sums, window_sums
from ofdmcore.features.cyclic import correlation_by_lag
from ofdmcore.features.lag_products import advanced
from ofdmcore.progress import checkpoint

CHECK_FALSE_ALARM = 1e-3
"""The chance that a method's check of its assumptions passes on noise."""
_FEWEST_SYMBOLS, _MOST_SYMBOLS = 2.5, 2000
_FEWEST_CARRIERS, _MANY_CARRIERS = 8, 150
_SAME_LAG = 0.006
_CP_RATIOS = (1 / 150, 0.85)
_HARMONICS = np.arange(1, 7)
_MOST_PHASES = 1024
_HIGHEST_TRIED, _PEAKS_TRIED = 3, 14
_CLEAN_COPY = 0.8
_RECURRING_SYMBOLS = 500


@dataclass(frozen=True)
class PrefixWindow:
    """The best window at one lag, and what speaks against its being a prefix."""

    useful_samples: float
    symbol_samples: float
    statistic: float = 0.0
    """The folded lag product over its variance. Its tail on noise is about exp(-statistic)."""
    threshold: float = 0.0
    coefficient: float = 0.0
    """Between the window and its copy: SNR / (1 + SNR) for a prefix."""
    doubt: str | None = None
    better_lag: float | None = None
    """Where the same symbols have their true prefix, if this lag is beside it or is their pilots'."""


class PrefixWindows:
    """Checks trial lengths against one stretch of samples at unit power."""

    def __init__(self, signal: ComplexArray, false_alarm: float = CHECK_FALSE_ALARM) -> None:
        self.signal, self.false_alarm = signal.astype(np.complex64, copy=False), false_alarm

    @cached_property
    def width(self) -> float:
        """How many samples count as one independent one."""
        return correlation_width(self.signal)

    @cached_property
    def least_copy(self) -> float:
        """The least correlation of a prefix: 0 unless the samples are as steady as a single carrier's."""
        return least_copy(self.signal)

    @cached_property
    def _is_angle_modulated(self) -> bool:
        return is_angle_modulated(self.signal)

    @cached_property
    def peak_lags(self) -> list[float]:
        """The autocorrelation's highest peaks, between samples too: the top few, and then those of other lengths.

        Frames and pilots can raise dozens of long lags above the prefix's.
        """
        heights = correlation_by_lag(self.signal, max_lag=int(len(self.signal) / 3.5)).magnitude
        # The side lobes of lag 0 fall as 1 / (π·lag).
        score = heights - self.width / (np.pi * np.maximum(np.arange(len(heights)), 1))
        score[1:-1][(heights[1:-1] < heights[:-2]) | (heights[1:-1] < heights[2:])] = -np.inf
        score[: ceil(_FEWEST_CARRIERS * self.width)] = -np.inf
        chance = (4 * self.width / len(self.signal)) ** 0.5
        lags: list[float] = []
        while len(lags) < _PEAKS_TRIED and heights[lag := int(score.argmax())] > chance and score[lag] > -np.inf:
            lags.append(peak_position(heights, lag))
            reach = ceil(2 * self.width + (0.01 if len(lags) <= _HIGHEST_TRIED else 0.25) * lag)
            score[max(lag - reach, 0) : lag + reach + 1] = -np.inf
        return lags

    @cached_property
    def best(self) -> PrefixWindow | None:
        """The closest copy among the peaks that are a prefix's, if any is."""
        return self.best_of(self.peak_lags)

    def best_of(self, lags: Iterable[float]) -> PrefixWindow | None:
        """Return the closest copy among those of these lags that are a prefix's, or that lead to one."""
        passed: list[PrefixWindow] = []
        for lag in lags:
            window = self.check(lag)
            for _ in range(2):
                if window.better_lag:
                    window = self.check(window.better_lag, window.symbol_samples)
            if window.doubt is None:
                passed.append(window)
                if window.coefficient > _CLEAN_COPY and window.statistic > 3 * window.threshold:
                    break
        return max(passed, key=lambda window: window.coefficient * window.statistic**0.5, default=None)

    def check(self, useful: float, period: float | None = None, *, trials: float | None = None) -> PrefixWindow:
        """Check lengths that were the best of ``trials``, or else of a blind search. A period left out is searched."""
        checkpoint()
        signal = self.signal[: int(_MOST_SYMBOLS * useful)]
        if period and period < useful:
            return PrefixWindow(useful, period, doubt="The symbols are shorter than the lag, so it is no prefix's.")
        if len(signal) < useful + _FEWEST_SYMBOLS * (period or useful):
            return PrefixWindow(useful, period or useful, doubt="Too few symbols fit in the stretch to show a prefix.")
        later = advanced(signal, useful)
        product = later * signal[: len(later)].conj()
        period = period or _likeliest_period(product, useful)
        phases = min(ceil(period), _MOST_PHASES)
        window = int(np.clip(round((1 - useful / period) * phases), 1, phases // 2))
        cells = (np.arange(len(product)) * (phases / period) + 0.5).astype(int) % phases
        varying = product - product.mean()
        sums, levels, spreads, counts = (
            fold(values, cells, phases)
            for values in (varying, power(later) + power(signal[: len(later)]), power(varying), np.ones(len(cells)))
        )
        dependence = min(self.width, max(period - useful, 1)) * (1 - window / phases)
        scores = power(circular_sums(sums, window)) / (circular_sums(spreads, window) + 1e-6 * spreads.sum() + TINY)
        start = int(scores.argmax())
        statistic = float(scores[start] / dependence)
        # A blind search tries every lag, and at each about as many periods as there are symbols.
        searched = 20 * len(self.signal) if trials is None else trials
        threshold = log(searched * 3 * phases / window / self.false_alarm)
        sums, levels = np.roll(sums + counts * product.mean(), -start), np.roll(levels / 2, -start) + TINY
        coefficient = float(abs(sums[:window].sum()) / levels[:window].sum())
        better = None
        if useful < _FEWEST_CARRIERS * self.width:
            doubt = f"Lag {useful:.4g} lies among the side lobes of the signal's filter."
        elif statistic <= threshold:
            doubt = "No prefix recurs at the best lengths beyond what chance gives."
        elif _recurrence(signal, period, inside := (cells - start) % phases < window) > 0.7 * coefficient:
            doubt = "The window holds the same samples in every period, as training or a repeated frame does."
        elif better := self._closer_lag(signal, useful, inside, statistic):
            doubt = f"The copy is closer at a lag of {better:.4g} than at {useful:.4g}."
        elif not _is_confined(sums, levels, window, statistic):
            doubt = "The correlation isn't confined to a prefix: the peak is that of pilots, an echo or a repeat."
        elif _is_everywhere(sums, levels, window, statistic):
            doubt = "The samples correlate all through the period, with a phase that turns, as a chirp's does."
        elif self._is_angle_modulated:
            doubt = f"{ANGLE_MODULATED} Those repeat frames and idle slots, but have no prefix."
        elif coefficient < self.least_copy:
            doubt = "The copy is far weaker than so steady a signal allows, as that of frames or repeated data is."
        elif better := self._longer_lag(useful, period, start * period / phases, coefficient):
            doubt = "The same symbols correlate as well at a longer lag, so the peak is their pilots'."
        else:
            doubt = None
        return PrefixWindow(useful, period, statistic, threshold, coefficient, doubt, better)

    def _closer_lag(
        self, signal: ComplexArray, useful: float, inside: NDArray[np.bool_], statistic: float
    ) -> float | None:
        """With few carriers the peak is over 1 % of the lag wide, and the side lobes of lag 0 push it aside."""
        if useful > _MANY_CARRIERS * self.width:
            return None
        reach = ceil(self.width)
        mask = window_sums(inside[: 2**15], 2 * reach + 1, before=reach, after=reach) > 0
        early = signal[: len(mask)] * (mask - mask.mean()).astype(np.float32)
        whole = round(useful) + np.arange(-4 * reach - 4, 4 * reach + 5)
        padded = np.pad(signal[: len(mask) + whole[-1]], (0, whole[-1]))
        sums = np.array([np.vdot(early, padded[lag : lag + len(mask)]) if lag >= 0 else 0 for lag in whole])
        shifts = np.linspace(-1, 1, 81) * self.width
        shift = float(shifts[np.abs(np.sinc(useful + shifts[:, None] - whole) @ sums).argmax()])
        return useful + shift if abs(shift) > _SAME_LAG * useful + 0.4 * self.width / statistic**0.5 else None

    def _longer_lag(self, useful: float, period: float, start: float, coefficient: float) -> float | None:
        """Pilots on every k-th subcarrier repeat within a symbol, just as a longer prefix would."""
        length = round(period)
        starts = np.rint(np.arange(start, len(self.signal) - length, period)[:400]).astype(int)
        # Echoes put copies of the peak up to a prefix away, but only a short one is likely.
        lags = np.arange(ceil(2 * (1.06 * useful + 2 * self.width)), 2 * int(length - 2 * self.width))
        if not (len(lags) and len(starts)):
            return None
        symbols, size = sliding_window_view(self.signal, length)[starts], fft.next_fast_len(2 * length)
        spectrum = fft.fftshift(power(fft.fft(symbols, size)).sum(axis=0))
        sums = np.abs(fft.ifft(spectrum, 2 * size))[lags] * 2
        levels, overlaps = power(symbols).sum(axis=0), length - lags // 2
        shares = 2 * sums / ((levels.cumsum() + levels[::-1].cumsum())[overlaps - 1] + TINY)
        # (Σp)² / Σp² is the effective number of symbols, which is small if a few hold most of the power.
        loads = power(symbols).sum(axis=1, dtype=float)
        scores = shares**2 * overlaps * loads.sum() ** 2 / ((loads**2).sum() + TINY) / self.width
        scores[shares < 0.75 * coefficient] = 0
        if not len(rivals := np.flatnonzero(scores > log(len(lags) / self.false_alarm) + 3)):
            return None
        last = rivals[lags[rivals] > 0.97 * lags[rivals[-1]]]
        return float(lags[0] + peak_position(sums, int(last[sums[last].argmax()]))) / 2


def correlation_width(signal: ComplexArray, max_lag: int = 256) -> float:
    """Return Σ|ρ(k)|² over the main lobe and its first side lobes: the samples to one independent sample."""
    part = signal[: 2**15]
    if not part.any():
        return 1.0
    heights = correlation_by_lag(part, max_lag=max(min(max_lag, len(part) // 4), 1)).magnitude
    reach = 6 * (int(np.argmax(heights < 0.5)) or len(heights))
    return float(2 * np.square(heights[:reach]).sum() - 1)


def correlation_bias(cp_samples: float, bandwidth: float) -> float:
    """Return how many samples the correlation's peak may lie from the useful length, when filters blur a short CP."""
    return 1.5 / (cp_samples * (np.pi * bandwidth) ** 2) * min(1, 4 / (cp_samples * bandwidth))


def prefix_doubt(signal: ComplexArray, useful: float, cp: float, trials: float | None = 1) -> str | None:
    """Say why samples at unit power show no prefix of these lengths, or return None if they do."""
    return PrefixWindows(signal).check(useful, useful + cp, trials=trials).doubt


def _likeliest_period(product: ComplexArray, useful: float) -> float:
    """Return the period whose harmonics are strongest, each weighted as a window of period less lag would have it."""
    cell = max(int(useful / 20), 1)
    sums = product[: len(product) // cell * cell].reshape(-1, cell).sum(axis=1)
    size = fft.next_fast_len(12 * len(sums) if len(sums) > 2000 else 24_000)
    lines = power(fft.fft(sums - sums.mean(), size))
    rate = size * cell / useful
    steps = np.arange(ceil(rate / (1 + _CP_RATIOS[1])), int(rate / (1 + max(_CP_RATIOS[0], 1 / useful))) + 1)
    harmonics = np.outer(_HARMONICS, steps) % size
    weights = np.sinc(np.outer(_HARMONICS, 1 - steps / rate)) ** 2
    heights = lines[harmonics] + lines[-harmonics]
    score = (weights * (heights - np.median(heights))).sum(axis=0) / np.sqrt((weights**2).sum(axis=0))
    return size * cell / (steps[0] + peak_position(score, int(score.argmax())))


def _recurrence(signal: ComplexArray, period: float, inside: NDArray[np.bool_]) -> float:
    """Return the correlation coefficient between the window and the same one a period later."""
    later = advanced(signal[: int(_RECURRING_SYMBOLS * period)], period)
    chosen = np.flatnonzero(inside[: len(later)])
    early, late = signal[chosen], later[chosen]
    return float(2 * abs(np.vdot(early, late)) / (power(early).sum() + power(late).sum() + TINY))


def _is_confined(sums: ComplexArray, levels: RealArray, window: int, statistic: float) -> bool:
    """Whether the correlation fills the window that opens the fold, and little is beside it or elsewhere."""
    inside = sums[:window].sum() / levels[:window].sum()

    def share(part: slice) -> float:
        return float((sums[part].sum() / levels[part].sum() / (inside + TINY)).real)

    chance, half = 1.5 / statistic**0.5, window // 2
    is_filled = not half or min(share(slice(half)), share(slice(half, window))) > 0.5 - chance
    beside = max(share(slice(window, 2 * window)), share(slice(-window, None)))
    elsewhere = abs(sums[window:].sum() / levels[window:].sum() / (inside + TINY))
    return bool(is_filled and beside < 0.55 + chance and elsewhere < 0.3 + chance * (window / len(sums)) ** 0.5)


def _is_everywhere(sums: ComplexArray, levels: RealArray, window: int, statistic: float) -> bool:
    """Whether most windows of the fold correlate like its first, at whatever phase."""
    heights = np.abs(circular_sums(sums, window)) / (circular_sums(levels, window) + TINY)
    return bool(np.median(heights[window : len(sums) - window + 1]) > (0.55 + 1.5 / statistic**0.5) * heights[0])

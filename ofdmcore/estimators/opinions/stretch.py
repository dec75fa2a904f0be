"""The part of a real signal that the papers' methods are given: unbroken, and on one symbol clock.

Nothing here knows what the analysis concluded. Packets restart the clock, and a cell keeps it through its silences,
so a few stretches are tried and the one with the clearest prefix is kept.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
from scipy import fft

from ofdmcore.arrays import ComplexArray, RealArray, power
from ofdmcore.detectors.prefix_window import PrefixWindow, PrefixWindows
from ofdmcore.detectors.steadiness import FAINTEST_STEADY_COPY, STEADY_C42, is_angle_modulated
from ofdmcore.dsp.baseband import Baseband, Span
from ofdmcore.dsp.smoothing import circular_sums
from ofdmcore.dsp.stretches import longest_stretches
from ofdmcore.estimators.surfaces.estimate import default_grid
from ofdmcore.estimators.surfaces.methods import COMMON_CP_RATIOS
from ofdmcore.estimators.surfaces.prefix import LagProducts
from ofdmcore.estimators.surfaces.scene import prepare_scene, surface_samples
from ofdmcore.features.cumulants import MIN_SAMPLES, cumulants

_USUAL_SAMPLES, _BRIEF_SAMPLES, _MOST_SAMPLES = 2**16, 2**13, 2**18
_SCORED_SAMPLES, _MOST_SCORED = 2**13, 2**15
"""For the cost surfaces: where no prefix says how many are needed, and at most."""
_FEWEST_SYMBOLS, _ENOUGH_SYMBOLS, _ENOUGH_STATISTIC = 12, 40, 250
_LONGEST_SCORED = 768
"""The likelihoods' work grows with the square of the useful length. A slice of the band has a shorter one."""
_SLICE_BANDWIDTH = 0.7
_FAINTEST_COPY = 0.35
"""Of what the SNR allows. Packets that happen to lie one lag apart give less."""


@dataclass(frozen=True)
class Trials:
    """What the cost surfaces score."""

    samples: ComplexArray
    bandwidth: float
    step: int
    """Samples of the stretch to one of these."""
    lengths: RealArray
    cp_ratios: RealArray
    products: LagProducts


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples of a baseband, with what the survey knows of them."""

    baseband: Baseband
    span: Span
    window: PrefixWindow | None = None
    """The clearest prefix in it. It sets how much the surfaces score, and adds one trial length and one prefix."""
    peak_lags: tuple[float, ...] = ()

    @property
    def samples(self) -> ComplexArray:
        return self.baseband.samples[slice(*self.span)]

    @cached_property
    def burst(self) -> ComplexArray:
        """A stretch with no silence, for the tests of the samples' law."""
        return self.baseband.samples[slice(*_longest(self.baseband, 0, _USUAL_SAMPLES))]

    @cached_property
    def c42(self) -> float:
        """Of the burst, corrected for the noise down to an SNR of 0 dB."""
        if len(self.burst) < MIN_SAMPLES or not self.burst.var():
            return 0.0
        return cumulants(self.burst).c42 * self._noise_correction

    @property
    def _noise_correction(self) -> float:
        snr_db = self.baseband.snr_db
        return (1 if snr_db is None else 1 + 10 ** (-max(snr_db, 0) / 10)) ** 2

    @cached_property
    def is_angle_modulated(self) -> bool:
        return self.c42 < STEADY_C42 and is_angle_modulated(self.burst, self._noise_correction)

    @cached_property
    def trials(self) -> Trials:
        """The samples and the grid that all cost surfaces share."""
        samples, bandwidth, step = surface_samples(self.samples, "A cost surface"), self.baseband.bandwidth, 1
        ratios = np.array(COMMON_CP_RATIOS)
        if (window := self.window) is None:
            samples, known, longest = samples[:_SCORED_SAMPLES], [], _SCORED_SAMPLES / 8
        else:
            samples = samples[: _enough(len(samples), window)]
            if (step := ceil(window.useful_samples / _LONGEST_SCORED)) > 1:
                samples, bandwidth = _slice(samples, step, min(bandwidth * step, _SLICE_BANDWIDTH))
            samples = samples[:_MOST_SCORED]
            known = [lag / step for lag in (window.useful_samples, *self.peak_lags[:3])]
            longest = 2.2 * known[0]
            # Many systems have none of the common ratios, and LTE's uneven prefixes need their mean.
            ratios = np.union1d(ratios, window.symbol_samples / window.useful_samples - 1)
        longest = min(longest, len(samples) / (2.5 * (1 + ratios.max())))
        products = LagProducts(prepare_scene(samples, longest * (1 + ratios.max()), bandwidth, None, False))
        lengths = np.union1d(default_grid(products, ratios, longest), [lag for lag in known if 8 <= lag <= longest])
        return Trials(samples, bandwidth, step, lengths, ratios, products)

    def is_too_faint(self, window: PrefixWindow) -> bool:
        """Whether a window's copy is far weaker than the SNR allows."""
        snr_db, least = self.baseband.snr_db, FAINTEST_STEADY_COPY if self.c42 < STEADY_C42 else _FAINTEST_COPY
        return snr_db is not None and window.coefficient < least / (1 + 10 ** (-snr_db / 10))


def choose_stretch(baseband: Baseband) -> Stretch:
    """Return the longest burst, the bursts with their gaps, or a part of either: that with the clearest prefix."""
    spans = [_longest(baseband, bridge, _USUAL_SAMPLES) for bridge in (0, np.inf)]
    found = [_examined(baseband, span) for span in dict.fromkeys([*spans, _longest(baseband, 0, _BRIEF_SAMPLES)])]
    best = max(found, key=_clarity)
    is_short = best.window is None or len(best.samples) < _FEWEST_SYMBOLS * best.window.symbol_samples
    # Long symbols and faint prefixes need more samples, and a single carrier gains nothing by them.
    if is_short and best.c42 > STEADY_C42 and (longer := _longest(baseband, np.inf, _MOST_SAMPLES)) not in spans:
        return max(best, _examined(baseband, longer), key=_clarity)
    return best


def _longest(baseband: Baseband, bridge: float, budget: int) -> Span:
    spans = longest_stretches(baseband, bridge=bridge, margin=0, budget=budget, most=1, prefer_loud=True)
    return spans[0] if spans else (0, min(len(baseband.samples), budget))


def _examined(baseband: Baseband, span: Span) -> Stretch:
    stretch = Stretch(baseband, span)
    if len(stretch.samples) < 256 or not stretch.samples.any():
        return stretch
    windows = PrefixWindows(stretch.samples)
    if windows.best is None or stretch.is_too_faint(windows.best):
        return stretch
    return replace(stretch, window=windows.best, peak_lags=tuple(windows.peak_lags))


def _enough(count: int, window: PrefixWindow) -> int:
    """Return how many of the ``count`` samples that gave a window make its prefix plain."""
    return int(max(count * _ENOUGH_STATISTIC / window.statistic, _ENOUGH_SYMBOLS * window.symbol_samples))


def _clarity(stretch: Stretch) -> float:
    """Symbols on several clocks add to the statistic, but lower the coefficient."""
    window = stretch.window
    return window.coefficient**2 * min(window.statistic, 4 * _ENOUGH_STATISTIC) ** 0.5 if window else 0.0


def _slice(samples: ComplexArray, step: int, bandwidth: float) -> tuple[ComplexArray, float]:
    """Return the strongest part of the band at a lower rate. It is OFDM of the same timing with fewer carriers."""
    count = len(samples) // step
    spectrum, width = fft.fft(samples[: count * step]), int(bandwidth * count)
    first = int(circular_sums(power(spectrum), width).argmax())
    kept = np.zeros(count, spectrum.dtype)
    kept[np.arange(width) - width // 2] = spectrum.take(first + np.arange(width), mode="wrap")
    return fft.ifft(kept), bandwidth

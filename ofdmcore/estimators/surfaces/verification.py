"""Whether the lengths at the best point of a cost surface are real. There is a best point even in noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ofdmcore.arrays import ComplexArray, power
from ofdmcore.detectors.prefix_window import CHECK_FALSE_ALARM, PrefixWindows
from ofdmcore.estimators.surfaces.kurtosis import demodulate, search_offsets
from ofdmcore.estimators.surfaces.methods import COMMON_CP_RATIOS
from ofdmcore.estimators.surfaces.prefix import LagProducts
from ofdmcore.estimators.surfaces.proposals import polished, sweep_lengths
from ofdmcore.estimators.surfaces.scene import CostInput, Trial, prepare_scene
from ofdmcore.estimators.surfaces.subcarriers import excess_terms

_FEWEST_SYMBOLS, _MOST_SYMBOLS = 4, 200
_FEWEST_SUBCARRIERS = 32
_LEAST_CONTRAST = 2.0
_EXCESS_VARIANCE = 4.0
"""Of one term of the kurtosis, on Gaussian noise."""


@dataclass(frozen=True)
class Verification:
    """What demodulation with trial values shows. Depth and contrasts are in standard deviations of chance."""

    kurtosis: float
    """Of the subcarriers, each levelled on its own: 0 if Gaussian, and -1 for clean PSK."""
    depth: float
    """How far that is below 0."""
    timing_contrast: float
    """How much lower that is than half a symbol later. Steady lines have none."""
    frequency_contrast: float
    """How much lower it is than between the subcarriers. A single carrier has none."""
    folded: float
    """The folded prefix statistic, whose tail on noise is about exp(-folded)."""
    symbols: int


def least_gaussian_trial(signal: ComplexArray, bandwidth: float) -> Trial | None:
    """Return, of the lengths with the best folded statistic, those with the lowest kurtosis: a quick blind search."""
    ratios, longest = np.array(COMMON_CP_RATIOS), len(signal) / 8
    products = LagProducts(prepare_scene(signal, 1.25 * longest, bandwidth, None, zero_padded=False))
    folds = sweep_lengths(products, ratios, _FEWEST_SUBCARRIERS / bandwidth, longest)
    folds.sort(key=lambda fold: _kurtosis(products.scene, fold.best_trial())[0])
    trials = [each.best_trial() for fold in folds[:2] for each in (fold, polished(products, fold))]
    return min(trials, key=lambda trial: _kurtosis(products.scene, trial)[0], default=None)


def verify_trial(signal: ComplexArray, trial: Trial, bandwidth: float) -> Verification | None:
    """Demodulate on and off the trial's symbols and subcarriers. None if too few symbols fit."""
    if len(signal) < (_FEWEST_SYMBOLS + 2) * trial.symbol_samples:
        return None
    scene = prepare_scene(signal, trial.symbol_samples, bandwidth, None, zero_padded=False)
    # A faint prefix gives the right lengths more often than the right offsets.
    trial = min(trial, search_offsets(scene, trial), key=lambda each: _kurtosis(scene, each)[0])
    kurtosis, (symbols, subcarriers) = _kurtosis(scene, trial)
    late = replace(trial, timing_offset=trial.timing_offset + trial.symbol_samples / 2)
    between = replace(trial, frequency_offset=trial.frequency_offset + 0.5 / trial.useful_samples)
    spread = np.sqrt(2 * _EXCESS_VARIANCE / (symbols * subcarriers))
    timing, frequency = (float((_kurtosis(scene, each)[0] - kurtosis) / spread) for each in (late, between))
    folded = LagProducts(scene).fold(trial).statistic
    return Verification(kurtosis, float(-kurtosis * 2**0.5 / spread), timing, frequency, folded, symbols)


@dataclass(frozen=True)
class Support:
    """The test, of the CP or of the subcarriers, that confirms some lengths. If neither does, the CP's."""

    statistic: float
    threshold: float
    doubt: str | None


def support_for(
    products: LagProducts, trial: Trial, trials: float | None, false_alarm: float = CHECK_FALSE_ALARM
) -> Support:
    """Test lengths that were the best of ``trials``, or of a blind search, for a prefix and then for subcarriers."""
    scene, length = products.scene, trial.useful_samples
    window = PrefixWindows(products.filtered, false_alarm).check(length, trial.symbol_samples, trials=trials)
    if window.statistic > window.threshold and trial.cp_samples >= 0.5 and not scene.zero_padded:
        doubt, unlevelled = window.doubt, PrefixWindows(scene.signal)
        if doubt is None and unlevelled.least_copy:
            # Levelling the spectrum makes windows of a single carrier's frames. Its true prefix shows without.
            doubt = unlevelled.check(length, trial.symbol_samples, trials=1).doubt
        return Support(window.statistic, window.threshold, doubt)
    threshold = float(-special.ndtri(false_alarm / (100 * (trials or len(scene.signal)))))
    # A gap after each symbol lies where the next one's prefix would.
    start = trial.timing_offset - trial.cp_samples * scene.zero_padded
    stretch = scene.signal[: int(_MOST_SYMBOLS * trial.symbol_samples)]
    shown = verify_trial(stretch, replace(trial, timing_offset=start % trial.symbol_samples), scene.band.width)
    if shown and shown.depth > threshold and min(shown.timing_contrast, shown.frequency_contrast) > _LEAST_CONTRAST:
        return Support(shown.depth, threshold, None)
    doubt = "Neither a prefix nor subcarriers bear out the best point, and there is one even in noise."
    return Support(window.statistic, window.threshold, doubt)


def _kurtosis(scene: CostInput, trial: Trial) -> tuple[float, tuple[int, ...]]:
    powers = power(demodulate(scene, trial)[0])
    # Levelling by a mean of few values lowers the kurtosis of Gaussian noise by this much.
    bias = sum(2 / (count + 1) for count in powers.shape)
    return float(excess_terms(powers).mean()) + bias, powers.shape

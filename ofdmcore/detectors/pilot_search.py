"""The timings and CFOs over which the pilot test searches, and what that search does to its threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ofdmcore.arrays import ComplexArray, IntArray, RealArray, as_samples, power
from ofdmcore.detectors.gamma_sums import gamma_sum_tail
from ofdmcore.detectors.pilot_signatures import PilotSignature
from ofdmcore.detectors.tones import without_tones
from ofdmcore.dsp.smoothing import TINY
from ofdmcore.errors import InputError
from ofdmcore.features.spectrogram import MAX_FFT_SAMPLES, spectrum
from ofdmcore.features.subcarriers import (
    carriers_in_band,
    check_numerology,
    remove_frequency_offset,
    symbol_starts,
    window_spectra,
)

MAX_SEARCH_PRODUCTS = 1 << 30
"""The most trial offsets times pairs times symbols."""
_TIMING_STEPS, _STEPS_PER_CARRIER = 7, 5
_FEWEST_SYMBOLS, _FEWEST_PERIODS = 8, 3
_FREQUENCY_LIKENESS = float(np.sinc(1 / _STEPS_PER_CARRIER))
_EMPTY_BELOW = 0.003


@dataclass(frozen=True)
class PilotSearch:
    """The signal, and the offsets at which it is demodulated."""

    signal: ComplexArray
    useful: float
    cp: float
    timings: RealArray
    frequency_offset: float
    steps: IntArray
    """The trial frequencies, in fifths of a subcarrier spacing."""
    symbols: int
    band: IntArray
    abstention: str | None

    @property
    def frequencies(self) -> RealArray:
        """The trial frequencies, in cycles per sample."""
        return self.frequency_offset + self.steps / (_STEPS_PER_CARRIER * self.useful)

    @cached_property
    def _levels(self) -> tuple[RealArray, RealArray]:
        measured = spectrum(self.signal, fft_samples=int(np.clip(2 * self.useful, 16, MAX_FFT_SAMPLES)))
        levels = 10 ** (measured.power_db.astype(float) / 10)
        # A median by power would follow a few strong lines, so it is taken over the bins that aren't empty.
        return measured.frequencies, levels / np.median(levels[levels >= _EMPTY_BELOW * levels.mean()])

    def has_power(self, carriers: IntArray) -> NDArray[np.bool_]:
        """Whether carriers hold power of their own. Beyond a filter they hold leakage, which is the same in all."""
        trials = (carriers[..., None] + self.steps / _STEPS_PER_CARRIER) / self.useful
        return np.interp(trials, *self._levels, period=1).max(axis=-1) > _EMPTY_BELOW

    def spectra(self, timing: float, pairs: IntArray) -> Callable[[IntArray, IntArray], ComplexArray]:
        """Return a look-up of the values on carriers at frequency steps, with the shape (symbols, steps, carriers)."""
        fine = _STEPS_PER_CARRIER if len(self.steps) > 1 else 1
        first = int(pairs[:, :2].min() * fine + self.steps[0])
        count = int(pairs[:, :2].max() * fine + self.steps[-1]) - first + 1
        origins = timing + self.cp + (self.useful + self.cp) * np.arange(self.symbols)
        values = window_spectra(self.signal, origins, self.useful, first, count, fine)
        values *= (power(values).mean(axis=0) + TINY) ** -0.5
        return lambda steps, carriers: values[:, steps[:, None] + carriers * fine - first]


def prepare_search(
    samples: ArrayLike,
    useful: float,
    cp: float,
    timing_offset: float | None,
    frequency_offset: float,
    search_carriers: float,
    bandwidth: float,
    max_symbols: int,
) -> PilotSearch:
    check_numerology(useful, cp, bandwidth)
    if not 0 <= search_carriers <= useful / 2:
        raise InputError(f"search_carriers must lie between 0 and {useful / 2:g}, not {search_carriers}. Try 0.5.")
    if max_symbols < _FEWEST_SYMBOLS:
        raise InputError(f"max_symbols must be {_FEWEST_SYMBOLS} or more, not {max_symbols}.")
    method, period = "The pilot test", useful + cp
    signal = as_samples(samples, minimum=math.ceil(period), method=method)
    latest = period * (1 - 1 / _TIMING_STEPS) if timing_offset is None else timing_offset
    starts = symbol_starts(len(signal), period, latest, minimum=_FEWEST_SYMBOLS, method=method)[:max_symbols]
    signal = as_samples(signal[: math.ceil(starts[-1] + period)], minimum=1, method=method)
    reach = math.floor(search_carriers * _STEPS_PER_CARRIER + 1e-9)
    # A lone tone leaks into both carriers of a pair. Two or more may be the pilots themselves.
    toneless = without_tones(signal, most=1)
    return PilotSearch(
        signal=remove_frequency_offset(toneless.signal.astype(np.complex64), frequency_offset),
        useful=useful,
        cp=cp,
        timings=np.floor(np.linspace(0, latest, _TIMING_STEPS)) if timing_offset is None else starts[:1],
        frequency_offset=frequency_offset,
        steps=np.arange(-reach, reach + 1),
        symbols=len(starts),
        band=carriers_in_band(useful, bandwidth),
        abstention=toneless.abstention,
    )


def testable_pairs(search: PilotSearch, signature: PilotSignature) -> IntArray:
    pairs = np.array(signature.pairs)
    pairs = pairs[np.isin(pairs[:, :2], search.band).all(axis=1)]
    if not len(pairs):
        raise InputError(f"The pilots of {signature.name} lie outside the band. Check useful_samples and bandwidth.")
    needed = pairs[:, 2] + max(_FEWEST_PERIODS * signature.period, _FEWEST_SYMBOLS)
    if needed.min() > search.symbols:
        raise InputError(
            f"{signature.name} needs at least {needed.min():,} whole symbols and got {search.symbols:,}. "
            "Use a longer stretch."
        )
    pairs = pairs[needed <= search.symbols]
    if len(search.timings) * len(search.steps) * len(pairs) * search.symbols > MAX_SEARCH_PRODUCTS:
        raise InputError(f"The search for {signature.name} is too large. Lower search_carriers or max_symbols.")
    return pairs


def searched_tail(value: float, weights: RealArray, shapes: RealArray, search: PilotSearch) -> float:
    """Return the chance that the cost passes ``value`` somewhere in the search.

    Neighbouring points see nearly the same data. So a point counts only by the chance that it passes while the
    one before it doesn't, along each axis. Given one cost, its neighbour's is non-central chi-square.
    """
    scale = (shapes @ weights**2) / (shapes @ weights)
    shape, level = (shapes @ weights) / scale, value / scale
    tail = float(special.gammaincc(shape, level)) if len(weights) == 1 else gamma_sum_tail(value, weights, shapes)
    overlap = max(1 - (search.useful + search.cp) / (_TIMING_STEPS * search.useful), 0)
    axes = ((len(search.timings), overlap), (len(search.steps), _FREQUENCY_LIKENESS))
    if len(search.timings) * len(search.steps) == 1 or not 1e-12 < tail < 1:
        return min(tail * len(search.timings) * len(search.steps), 1.0)
    passing = special.gammainccinv(shape, tail * np.array([0.0625, 0.3125, 0.6875, 0.9375]))
    points = 1.0
    for count, likeness in axes:
        fresh = 1 - likeness**4
        below = special.chndtr(2 * level / fresh, 2 * shape, 2 * (1 - fresh) * passing / fresh)
        points *= 1 + (count - 1) * float(below @ [1 / 6, 1 / 3, 1 / 3, 1 / 6])
    return -math.expm1(points * math.log1p(-tail))

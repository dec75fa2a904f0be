"""Socheleau's test: pilots that copy one another tell apart systems whose numerology is the same."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ofdmcore.arrays import IntArray, RealArray, check_false_alarm, power
from ofdmcore.detectors.answers import FALSE_ALARM, Answer, CheckedDetection, expects_iq
from ofdmcore.detectors.gamma_sums import tail_threshold
from ofdmcore.detectors.gaussianity import Form, chosen_form
from ofdmcore.detectors.pilot_cost import null_law, pair_cost, paired
from ofdmcore.detectors.pilot_search import MAX_SEARCH_PRODUCTS as MAX_SEARCH_PRODUCTS
from ofdmcore.detectors.pilot_search import PilotSearch, prepare_search, searched_tail, testable_pairs
from ofdmcore.detectors.pilot_signatures import PilotSignature, built_in_signatures
from ofdmcore.dsp.smoothing import TINY
from ofdmcore.errors import InputError
from ofdmcore.features.subcarriers import (
    SubcarrierGrid,
    subcarrier_grid,
)
from ofdmcore.progress import checkpoint, stage
from ofdmcore.results import result

_PRODUCTS_AT_ONCE = 1 << 18


@result
class PilotTest(CheckedDetection):
    """``detected`` means that the signal carries the signature."""

    signature: PilotSignature
    pairs: IntArray
    """The (p, q, d) that were tested: those within the band, the spectrum and the length of the signal."""
    pair_correlations: RealArray
    """For each pair, from 0 to 1, in the symbols of the period where it is highest."""
    timing_offset: float
    frequency_offset: float
    """With ``timing_offset``, the point of the coarse search at which the cost is highest."""
    timings: RealArray
    frequencies: RealArray
    cost: RealArray
    """The statistic by timing and frequency."""


@result
class PilotMatches(Answer):
    """Several signatures tested on one signal."""

    tests: tuple[PilotTest, ...]
    """By statistic over threshold, the highest first."""
    skipped: dict[str, str]
    """The reason for each signature that couldn't be tested."""
    other_spacing: tuple[str, ...]
    """The names of the signatures that are never sent at this signal's spacing, where the sample rate is known."""
    grid: SubcarrierGrid
    """At the offsets of the first test."""

    @property
    def best(self) -> PilotTest | None:
        """The strongest signature that was detected and fits the spacing, if there is one."""
        return next(
            (test for test in self.tests if test.detected and test.signature.name not in self.other_spacing), None
        )


def _test(search: PilotSearch, signature: PilotSignature, false_alarm: float, form: Form) -> PilotTest:
    pairs, doubt = testable_pairs(search, signature), search.abstention
    if (is_live := search.has_power(pairs[:, :2]).all(axis=1)).any():
        pairs = pairs[is_live]
    else:
        doubt = doubt or f"The pilots of {signature.name} lie where the spectrum is empty."
    lengths = search.symbols - pairs[:, 2]
    cost = np.zeros((len(search.timings), len(search.steps)))
    at_once = max(_PRODUCTS_AT_ONCE // (len(pairs) * search.symbols), 1)
    for row, timing in enumerate(search.timings):
        look_up = search.spectra(timing, pairs)
        for column in range(0, len(search.steps), at_once):
            checkpoint((row + column / len(search.steps)) / len(search.timings))
            first, second = paired(look_up, search.steps[column : column + at_once], pairs, signature.period)
            cost[row, column : column + at_once] = pair_cost(first * second.conj(), lengths, form)
        if cost[row].max() >= cost.max():
            best_row, best_look_up = row, look_up
    best_column = int(cost[best_row].argmax())
    first, second = paired(best_look_up, search.steps[[best_column]], pairs, signature.period)
    products = first * second.conj()
    weights, shapes = null_law(signature.period, lengths, form)
    tail = partial(searched_tail, weights=weights, shapes=shapes, search=search)
    squares = power(products.sum(axis=0)) / (power(first).sum(axis=0) * power(second).sum(axis=0) + TINY)
    frequencies = search.frequencies
    statistic = 0.0 if doubt else float(cost.max())
    return PilotTest(
        statistic=statistic,
        threshold=tail_threshold(tail, false_alarm, float(weights @ shapes)),
        p_value=1.0 if doubt else tail(statistic),
        abstention=doubt,
        signature=signature,
        pairs=pairs,
        pair_correlations=np.sqrt(squares.max(axis=(0, 1))),
        timing_offset=float(search.timings[best_row]),
        frequency_offset=float(frequencies[best_column]),
        timings=search.timings,
        frequencies=frequencies,
        cost=cost,
    )


@expects_iq
def pilot_test(
    samples: ArrayLike,
    *,
    signature: PilotSignature,
    useful_samples: float,
    cp_samples: float,
    timing_offset: float | None = None,
    frequency_offset: float = 0.0,
    search_carriers: float = 0.5,
    bandwidth: float = 1.0,
    max_symbols: int = 280,
    false_alarm: float = FALSE_ALARM,
    method: Form = "robust",
    form: Form | None = None,
) -> PilotTest:
    """Test whether an OFDM signal carries a signature of pilots, without knowing the pilots' values.

    With Y_k(p) the value on carrier p in symbol k of M, scaled to unit power, and K the signature's period, the cost
    is J = Σ_pairs Σ_{m<K} |Σ_k Y_k(p)·conj(Y_{k+d}(q))·exp(−2πj·m·k/K) / (M − d)|². Without the signature, J is a
    sum of exponential variables of mean 1 / (M − d). That is the ``"paper"`` form. The ``"robust"`` form scales each
    sum by the power of its own terms and allows for their measured law, so that it also holds ``false_alarm`` on
    bursts, half-empty frames and BPSK. Its null law is Gamma with a shape of K times the pairs.

    Without ``timing_offset``, seven timings are tried. Frequencies are tried in fifths of a spacing, up to
    ``search_carriers`` spacings either side of ``frequency_offset``. The threshold allows for both searches. Only the
    pairs within ``bandwidth`` and the first ``max_symbols`` are used.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    signature : PilotSignature
        The pairs of pilots to look for.
    useful_samples : float
        The FFT length: a symbol without its cyclic prefix (CP), in samples.
    cp_samples : float
        The cyclic prefix (CP), in samples.
    timing_offset : float, optional
        The sample at which a CP starts.
    frequency_offset : float
        The carrier frequency offset (CFO), in cycles per sample.
    search_carriers : float
        How far the CFO is searched either way, in subcarrier spacings.
    bandwidth : float
        The occupied share of the sample rate.
    max_symbols : int
        The most symbols that are used.
    false_alarm : float
        The chance of the test firing on noise, anywhere in its search.
    method : {"robust", "paper"}
        The form of the cost.
    form : str, optional
        The older name of ``method``.

    Returns
    -------
    PilotTest
        ``statistic``, ``threshold``, ``p_value``, the ``pairs`` tested with their ``pair_correlations``, the best
        offsets, and ``cost`` over ``timings`` and ``frequencies``. ``abstention`` says why, if it can't answer.

    References
    ----------
    Socheleau, Ciblat and Houcke, "OFDM system identification for cognitive radio based on pilot-induced
    cyclostationarity", section III.

    Examples
    --------
    >>> from ofdmcore import PilotSignature
    >>> from ofdmcore.synth import Ofdm, Scene, synthesize
    >>> scene = Scene(waveform=Ofdm(pilots="comb"), snr_db=20, sample_count=4000)
    >>> samples = synthesize(scene).samples
    >>> comb = PilotSignature(name="comb", pairs=[(-16, -8, 0), (0, 8, 0)])
    >>> pilot_test(samples, signature=comb, useful_samples=128, cp_samples=32).detected
    True
    """
    check_false_alarm(false_alarm)
    form = chosen_form(method, form)
    search = prepare_search(
        samples, useful_samples, cp_samples, timing_offset, frequency_offset, search_carriers, bandwidth, max_symbols
    )
    return _test(search, signature, false_alarm, form)


@expects_iq
def match_pilots(
    samples: ArrayLike,
    *,
    useful_samples: float,
    cp_samples: float,
    signatures: Sequence[PilotSignature] | None = None,
    sample_rate: float | None = None,
    timing_offset: float | None = None,
    frequency_offset: float = 0.0,
    search_carriers: float = 0.5,
    bandwidth: float = 1.0,
    max_symbols: int = 280,
    false_alarm: float = FALSE_ALARM,
) -> PilotMatches:
    """Run `pilot_test` for several signatures, by default the built-in ones. ``false_alarm`` holds for each.

    Every signature is tried at the given numerology, whatever its own system's spacing. Data that repeat, as in an idle
    cell, can pass for another system's pilots, so give ``sample_rate`` (Hz) to keep other spacings out of ``best``.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    useful_samples : float
        The FFT length: a symbol without its cyclic prefix (CP), in samples.
    cp_samples : float
        The cyclic prefix (CP), in samples.
    signatures : sequence of PilotSignature, optional
        By default, Wi-Fi, WiMAX, DVB-T and LTE.
    sample_rate : float, optional
        In hertz.
    timing_offset : float, optional
        The sample at which a CP starts.
    frequency_offset : float
        The carrier frequency offset (CFO), in cycles per sample.
    search_carriers : float
        How far the CFO is searched either way, in subcarrier spacings.
    bandwidth : float
        The occupied share of the sample rate.
    max_symbols : int
        The most symbols that are used.
    false_alarm : float
        The chance of the test firing on noise, anywhere in its search.

    Returns
    -------
    PilotMatches
        The ``best`` test or None, all ``tests``, why others were ``skipped``, and the subcarrier ``grid``.
        ``abstention`` says why, if it can't answer.

    Examples
    --------
    >>> from ofdmcore.synth import Preset, Scene, synthesize
    >>> scene = Scene(waveform=Preset(name="wimax-mobile"), snr_db=20, sample_count=15000)
    >>> samples = synthesize(scene).samples
    >>> match_pilots(samples, useful_samples=512, cp_samples=64).best.signature.name
    'Mobile WiMAX'
    """
    check_false_alarm(false_alarm)
    signatures = built_in_signatures() if signatures is None else signatures
    search = prepare_search(
        samples, useful_samples, cp_samples, timing_offset, frequency_offset, search_carriers, bandwidth, max_symbols
    )
    tests, skipped = [], {}
    for number, signature in enumerate(signatures):
        try:
            with stage(number / len(signatures), (number + 1) / len(signatures)):
                tests.append(_test(search, signature, false_alarm, "robust"))
        except InputError as error:
            skipped[signature.name] = str(error)
    if not tests:
        raise InputError(next(iter(skipped.values()), "There is no signature to test. Give one or more."))
    tests.sort(key=lambda test: -test.statistic / test.threshold)
    grid = subcarrier_grid(
        search.signal,
        useful_samples=useful_samples,
        cp_samples=cp_samples,
        timing_offset=tests[0].timing_offset,
        frequency_offset=tests[0].frequency_offset - frequency_offset,
        bandwidth=bandwidth,
    )
    others = tuple(each.name for each in signatures if sample_rate and not each.fits(sample_rate / useful_samples))
    return PilotMatches(
        tests=tuple(tests), skipped=skipped, other_spacing=others, grid=grid, abstention=search.abstention
    )

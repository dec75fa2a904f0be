"""The m-sequence signature: pilots whose sign follows a shift register satisfy that register's parity check."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ofdmcore.arrays import ComplexArray, IntArray, RealArray, as_samples, check_false_alarm, power
from ofdmcore.detectors.answers import FALSE_ALARM, CheckedDetection, expects_iq
from ofdmcore.dsp.smoothing import TINY, window_sums
from ofdmcore.errors import InputError
from ofdmcore.features.cyclic import unit_power
from ofdmcore.features.lag_products import cycle_profile, lag_products
from ofdmcore.features.subcarriers import check_numerology, subcarrier_grid, symbol_starts
from ofdmcore.results import result
from ofdmcore.standards import find_system
from ofdmcore.standards.sequences import shift_register

MAX_REGISTER_LENGTH = 31
MAX_PILOTS = 256
_METHOD = "The m-sequence test"
_FEWEST_CHECKS = 8
# The row of the table of systems that gives the pilots, and the generator polynomial's exponents.
BUILT_IN_SEQUENCES = {"802.11a/g": ("802.11a/g", (7, 4)), "Fixed WiMAX": ("Fixed WiMAX, 3.5 MHz", (11, 9))}


@dataclass(frozen=True, kw_only=True)
class MSequenceSignature:
    """A comb of pilots whose sign changes from symbol to symbol by the trinomial xⁿ + xᵐ + 1.

    Attributes
    ----------
    name : str
        What to call the system.
    carriers : tuple of int
        The pilots' subcarriers, 0 being at 0 Hz.
    exponents : tuple of int
        (n, m), so that the sign in symbol k is w[k] = w[k − n]·w[k − m].

    Examples
    --------
    >>> MSequenceSignature(name="Mine", carriers=(8, -8), exponents=(9, 5)).carriers
    (-8, 8)
    """

    name: str
    carriers: tuple[int, ...]
    exponents: tuple[int, int]

    def __post_init__(self) -> None:
        carriers, exponents = np.unique(self.carriers), np.array(self.exponents)
        if carriers.dtype.kind not in "iu" or not 1 <= len(carriers) <= MAX_PILOTS:
            raise InputError(f"carriers must be 1 to {MAX_PILOTS} whole numbers, such as (-21, -7, 7, 21).")
        n, m = exponents.tolist() if exponents.dtype.kind in "iu" and exponents.shape == (2,) else (0, 0)
        if not (5 <= n <= MAX_REGISTER_LENGTH and 0 < m < n and math.gcd(n, m) == 1):
            raise InputError(
                f"exponents must be (n, m) of xⁿ + xᵐ + 1, with no common factor, n from 5 to {MAX_REGISTER_LENGTH} "
                f"and m below it, not {self.exponents}. 802.11a has (7, 4)."
            )
        object.__setattr__(self, "carriers", tuple(carriers.tolist()))
        object.__setattr__(self, "exponents", (n, m))


@result
class MSequenceTest(CheckedDetection):
    """``detected`` means that the pilots' signs follow the signature's shift register."""

    signature: MSequenceSignature
    lags: tuple[int, ...]
    """The four symbols of one parity check, counted from its first."""
    checks: RealArray
    """Each check, averaged over the pilots and turned onto the real axis: near 1 if clean, about 0 without them."""
    timing_offset: float
    frequency_offset: float


def _built_in(name: str) -> MSequenceSignature:
    if name not in BUILT_IN_SEQUENCES:
        raise InputError(
            f"No m-sequence is known for {name!r}. Choose from {', '.join(BUILT_IN_SEQUENCES)}, or give your own."
        )
    system, exponents = BUILT_IN_SEQUENCES[name]
    pilots = find_system(system).pilots
    assert pilots is not None
    return MSequenceSignature(name=name, carriers=tuple(pilots.carriers[0]), exponents=exponents)


@lru_cache(maxsize=16)
def _check_and_controls(n: int, m: int) -> tuple[IntArray, IntArray]:
    """Return the lags of the shortest four-term parity check, and rows of lags at which the sequence has none.

    All rows have the same first + last − middle two, so a tone gives them all the same product.
    """
    tap, step = n - m, min(m, n - m)
    # Two three-term checks, `step` apart, share one symbol, which cancels.
    check = np.array(sorted({0, tap, n} ^ {step, step + tap, step + n}))
    skew = int(check[1] + check[2] - check[3])
    rows = np.array([(0, i, j, i + j - skew) for i, j in combinations(range(1, check[3] + 1), 2)])
    rows = rows[[len(set(row)) == 4 and 0 < row[3] <= check[3] for row in rows]]
    bits = shift_register([0] * (n - 1) + [1], (0, tap), 2 * n + step)
    is_check = ~(bits[rows[:, :, None] + np.arange(n)].sum(axis=1) % 2).any(axis=1)
    return check, rows[~is_check]


def _products(values: ComplexArray, lags: IntArray, count: int) -> ComplexArray:
    first, second, third, fourth = (values[lag : lag + count] for lag in lags)
    return first * (second * third).conj() * fourth


def _prefix_offsets(signal: ComplexArray, useful: float, cp: float) -> tuple[float, float]:
    """Return the timing and the fractional CFO at which the folded lag product, summed over one CP, peaks."""
    if not cp:
        raise InputError("Without a CP the timing can't be estimated. Give timing_offset.")
    times, profile = cycle_profile(lag_products(signal, [useful])[0], useful + cp)
    window = max(round(len(times) * cp / (useful + cp)), 1)
    sums = window_sums(np.resize(profile - profile.mean(), len(times) + window - 1), window)
    best = int(power(sums).argmax())
    return float(times[best]), float(np.angle(sums[best])) / (2 * np.pi * useful)


@expects_iq
def m_sequence_test(
    samples: ArrayLike,
    *,
    signature: MSequenceSignature | str,
    useful_samples: float,
    cp_samples: float,
    timing_offset: float | None = None,
    frequency_offset: float = 0.0,
    max_symbols: int = 280,
    false_alarm: float = FALSE_ALARM,
    independent_carriers: bool = False,
) -> MSequenceTest:
    """Test whether an OFDM signal's pilots are modulated by an m-sequence, wherever in it the signal starts.

    The signs of the sequence multiply to 1 at four fixed lags (0, a, b, c). With Y the value on a pilot carrier,
    scaled to unit power, Y[k]·conj(Y[k+a]·Y[k+b])·Y[k+c] then has one phase on every pilot and in every symbol,
    whatever the channel and the residual CFO. The mean product at other lags is taken off, which cancels tones and
    constant pilots. The statistic is Hotelling's for the mean of these checks, from 0 to their number.

    Parameters
    ----------
    samples : array_like of complex
        One unbroken packet or frame near 0 Hz. The standards restart the sequence in each.
    signature : MSequenceSignature or {"802.11a/g", "Fixed WiMAX"}
        The pilots and their generator polynomial.
    useful_samples : float
        The FFT's length, in samples.
    cp_samples : float
        The CP's length, in samples.
    timing_offset : float, optional
        The sample at which a CP starts. Left out, it and the CFO within half a spacing are estimated from the CP.
    frequency_offset : float
        The CFO as far as it is known, in cycles per sample.
    max_symbols : int
        Only this many symbols are used.
    false_alarm : float
        The chance of a detection without the signature.
    independent_carriers : bool
        Count each pilot's checks apart. That is more sensitive, but holds ``false_alarm`` only against data, and not
        against pilots that follow another sequence.

    Returns
    -------
    MSequenceTest
        ``detected``, ``statistic``, ``threshold`` and ``p_value``; the ``signature``, the ``lags`` and the value of
        the ``checks`` by symbol; the ``timing_offset`` and ``frequency_offset`` that were used. ``abstention`` says
        why, if it can't answer.

    References
    ----------
    Socheleau, Houcke, Aissa-El-Bey and Ciblat, "OFDM system identification based on m-sequence signatures in
    cognitive radio context", IEEE PIMRC 2008. The idea is theirs, as their abstract gives it. The statistic is ours.

    Examples
    --------
    >>> from ofdmcore.synth import Preset, Scene, synthesize
    >>> samples = synthesize(Scene(waveform=Preset(name="wimax-fixed"), snr_db=10, sample_count=17_280)).samples
    >>> found = m_sequence_test(samples, signature="Fixed WiMAX", useful_samples=256, cp_samples=32)
    >>> found.detected, found.lags
    (True, (0, 4, 11, 13))
    """
    check_false_alarm(false_alarm)
    check_numerology(useful_samples, cp_samples)
    signature = _built_in(signature) if isinstance(signature, str) else signature
    lags, controls = _check_and_controls(*signature.exponents)
    # n checks all agree by chance once in 2ⁿ⁻¹ times.
    needed = int(lags[-1]) + max(_FEWEST_CHECKS, math.ceil(1 - math.log2(false_alarm)))
    if max_symbols < needed:
        raise InputError(f"{signature.name} needs {needed} symbols at this false-alarm rate. Raise max_symbols.")
    period = useful_samples + cp_samples
    signal = unit_power(as_samples(samples, minimum=math.floor(needed * period), method=_METHOD))
    if timing_offset is None:
        head = signal[: math.ceil((max_symbols + 1) * period)]
        timing, frequency = _prefix_offsets(head, useful_samples, cp_samples)
        # A window that opens a little early stays within the CP, and a late one meets the next symbol.
        timing_offset = (timing - cp_samples / 8) % period
        frequency_offset += math.remainder(frequency - frequency_offset, 1 / useful_samples)
    starts = symbol_starts(len(signal), period, timing_offset, minimum=needed, method=_METHOD)[:max_symbols]
    grid = subcarrier_grid(
        signal[: math.ceil(starts[-1] + period)],
        useful_samples=useful_samples,
        cp_samples=cp_samples,
        timing_offset=float(starts[0]),
        frequency_offset=frequency_offset,
    )
    values = grid.values[:, np.isin(grid.carriers, signature.carriers)].astype(complex)
    if not values.size:
        raise InputError(f"The pilots of {signature.name} lie outside the band. Check useful_samples.")
    values /= np.sqrt(power(values).mean(axis=0) + TINY)
    count = len(values) - int(lags[-1])
    checks = _products(values, lags, count) - sum(_products(values, row, count) for row in controls) / len(controls)
    by_symbol = checks.mean(axis=1)
    terms = checks.ravel() if independent_carriers else by_symbol
    parts = np.array([terms.real, terms.imag])
    total = parts.sum(axis=1)
    # The floor keeps the rounding errors of a noiseless tone from counting as evidence.
    statistic = float(total @ np.linalg.solve(parts @ parts.T + 1e-8 * len(terms) * np.eye(2), total))
    # Over the number of terms, the statistic follows a Beta(1, shape) law.
    shape = (len(terms) - 2) / 2
    return MSequenceTest(
        statistic=statistic,
        threshold=len(terms) * (1 - false_alarm ** (1 / shape)),
        p_value=max(max(1 - statistic / len(terms), 0.0) ** shape, 2.0 ** (1 - len(terms))),
        signature=signature,
        lags=tuple(lags.tolist()),
        checks=(by_symbol * np.exp(-1j * np.angle(by_symbol.sum()))).real,
        timing_offset=float(starts[0]),
        frequency_offset=frequency_offset,
    )

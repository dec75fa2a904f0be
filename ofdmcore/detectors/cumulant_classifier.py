"""Telling constellations apart, and single carrier from OFDM, by fourth-order cumulants (Shi, chapter 3)."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ofdmcore.arrays import ComplexArray, RealArray, as_samples, check_false_alarm, phasor
from ofdmcore.detectors.answers import FALSE_ALARM, Answer, CheckedDetection, expects_iq
from ofdmcore.detectors.steadiness import ANGLE_MODULATED, is_angle_modulated
from ofdmcore.detectors.tones import tone_doubt
from ofdmcore.errors import InputError
from ofdmcore.features.carrier_phase import has_real_symbols, steady_carriers, wandering_carriers
from ofdmcore.features.cumulants import (
    GAUSSIAN,
    MIN_SAMPLES,
    Cumulants,
    CumulantValues,
    cumulants,
    reference_cumulants,
)
from ofdmcore.features.cyclic import correlation_by_lag, unit_power
from ofdmcore.features.lag_products import shifted_down
from ofdmcore.features.pulse_spectrum import CosinePulse
from ofdmcore.progress import checkpoint
from ofdmcore.results import result

Carrier: TypeAlias = Literal["locked", "rotating", "search"]
SINGLE_CARRIERS = ("bpsk", "qpsk", "8psk", "16qam", "64qam", "ring16")
MAX_SEGMENTS = 1000
_PLANE_CORNERS = np.array([[0.0, -2.5], [2.5, 1.0]])
_PLAUSIBLE_ERRORS = 3.0
_MISFIT = 0.2
"""How far beyond its errors a point may lie from its reference, over that reference's own size plus a half."""
_MOST_MAGNIFICATION = 5.0
_LEAST_C40_GAIN = 0.1


@result
class CumulantClassification(Answer):
    """The nearest modulation in the (|C40|, C42) plane. Every point is a row (|C40|, C42)."""

    modulation: str
    alternatives: tuple[str, ...]
    """The other candidates that three standard errors can't rule out, nearest first."""
    cumulants: Cumulants
    point: RealArray
    error: RealArray
    """The standard error of ``point`` along each axis."""
    frequency_offset: float
    """What was removed before measuring, in cycles per sample: 0 unless the carrier was searched for."""
    candidates: tuple[str, ...]
    references: RealArray
    distances: RealArray
    """From ``point`` to each reference."""
    boundaries: RealArray
    """The borders between the candidates' regions, as straight pieces of shape (pieces, 2 ends, 2)."""
    segment_points: RealArray
    segment_errors: RealArray
    segment_modulations: tuple[str, ...]


@result
class CumulantDetection(CheckedDetection):
    """A decision between OFDM and single carrier, which is what counts as detected."""

    cumulants: Cumulants


@expects_iq
def classify_cumulants(
    samples: ArrayLike,
    *,
    noise_power: float = 0.0,
    candidates: Sequence[str] = (*SINGLE_CARRIERS, GAUSSIAN),
    carrier: Carrier = "locked",
    roll_off: float | None = None,
    pulse: CosinePulse = "rrc",
    segments: int = 0,
) -> CumulantClassification:
    """Pick the candidate whose (|C40|, C42) lies nearest to that of the samples (Shi, sections 3.1 and 3.2).

    ``carrier`` is "locked" when there is no frequency offset, "rotating" when there is one, which leaves only
    C42 to go by, and "search" to remove it first, from the line of x² or x⁴, with its Doppler and phase noise.
    It abstains where an offset is left in, the point fits no candidate, or the answer rests on the noise correction.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    noise_power : float
        Per sample, in the units of the samples squared.
    candidates : sequence of str
        The modulations to choose among.
    carrier : {"locked", "rotating", "search"}
        What to do about a CFO.
    roll_off : float, optional
        That of an oversampled signal's pulses (see `reference_cumulants`). None for no pulse shaping.
    pulse : {"rrc", "rc"}
        Root raised cosine, or raised cosine as after a matched filter.
    segments : int
        How many equal parts are also measured on their own. Those no stronger than the noise are left out.

    Returns
    -------
    CumulantClassification
        The ``modulation``, the ``alternatives`` not ruled out, the measured ``point`` with its ``error``, the
        ``references``, the ``frequency_offset`` removed (cycles per sample), and each segment's point. ``abstention``
        says why, if it can't answer.

    References
    ----------
    M. Shi (2010), doctoral thesis, sections 3.1 and 3.2.

    Examples
    --------
    >>> from ofdmcore.synth import Scene, SingleCarrier, synthesize
    >>> scene = Scene(waveform=SingleCarrier(samples_per_symbol=4), snr_db=20, sample_count=4000)
    >>> samples = synthesize(scene).samples
    >>> classify_cumulants(samples, carrier="search", roll_off=0.35).modulation
    'qpsk'
    """
    signal = as_samples(samples, minimum=MIN_SAMPLES, method="The cumulant classifier")
    if carrier not in ("locked", "rotating", "search"):
        raise InputError(f"The carrier must be 'locked', 'rotating' or 'search', not {carrier!r}.")
    if not 0 <= segments <= MAX_SEGMENTS:
        raise InputError(f"The number of segments must be from 0 to {MAX_SEGMENTS:,}, not {segments}.")
    names = _checked_candidates(candidates)
    rotating = carrier == "rotating"
    references = np.array(
        [_position(reference_cumulants(name, rotating=rotating, roll_off=roll_off, pulse=pulse)) for name in names]
    ).round(9)
    whole, doubt = cumulants(signal, noise_power=noise_power), tone_doubt(signal)
    if is_angle_modulated(signal, _magnification(whole, noise_power)):
        doubt = doubt or f"{ANGLE_MODULATED} Their cumulants are those of 8PSK."
    offset, steadied = (0.0, signal) if rotating else _without_carrier(signal)
    after = whole if steadied is signal else cumulants(steadied, noise_power=noise_power)
    if carrier == "search":
        signal, whole = steadied, after
    elif _gains_c40(after, whole):
        doubt = doubt or "A frequency offset turns the constellation and wipes out C40. Pass carrier='search'."
    distances = np.linalg.norm(references - _position(whole), axis=1)
    best, *others = np.argsort(distances, kind="stable")
    parts = _segment_cumulants(signal, segments, noise_power)
    points = np.array([_position(part) for part in parts]).reshape(-1, 2)
    alternatives = tuple(names[i] for i in others if _is_plausible(whole, references[best], references[i]))
    if names[best] != GAUSSIAN:
        doubt = doubt or _correction_doubt(whole, noise_power)
    if GAUSSIAN in (names[best], *alternatives) and alternatives:
        doubt = doubt or "The samples are too few or too noisy to tell a constellation from Gaussian ones."
    if not rotating and abs(reference_cumulants(names[best]).c20) < 0.5 and has_real_symbols(signal):
        doubt = doubt or "The symbols lie on one axis, as BPSK's do, but the carrier is too unsteady to show it in C40."
    slack = _PLAUSIBLE_ERRORS * np.linalg.norm(_error(whole)) + _MISFIT * (0.5 + np.linalg.norm(references[best]))
    if distances[best] > slack:
        doubt = doubt or "The cumulants fit no candidate. Fading, echoes, the pulses or the noise power may be why."
    return CumulantClassification(
        abstention=doubt,
        modulation=names[best],
        alternatives=alternatives,
        cumulants=whole,
        point=_position(whole),
        error=_error(whole),
        frequency_offset=offset if carrier == "search" else 0.0,
        candidates=names,
        references=references,
        distances=distances,
        boundaries=_boundaries(np.unique(references, axis=0)),
        segment_points=points,
        segment_errors=np.array([_error(part) for part in parts]).reshape(-1, 2),
        segment_modulations=tuple(names[np.linalg.norm(references - point, axis=1).argmin()] for point in points),
    )


@expects_iq
def detect_single_carrier(
    samples: ArrayLike,
    *,
    noise_power: float = 0.0,
    candidates: Sequence[str] = SINGLE_CARRIERS,
    rotating: bool = True,
    roll_offs: Sequence[float] = (),
    pulse: CosinePulse = "rrc",
) -> CumulantDetection:
    """Decide between single carrier and OFDM by Shi's midpoint rule (sections 3.2.2 and 3.4).

    The statistic is |C40| − C42, or −C42 when a frequency offset keeps the constellation ``rotating``. The
    threshold lies halfway between the lowest value of any candidate and the highest of OFDM, over all the
    ``roll_offs`` that the pulses may have. With none, the signal has no pulse shaping.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    noise_power : float
        Per sample, in the units of the samples squared.
    candidates : sequence of str
        The modulations to choose among.
    rotating : bool
        Whether a CFO keeps the constellation turning.
    roll_offs : sequence of float
        The roll-offs that the pulses may have.
    pulse : {"rrc", "rc"}
        Root raised cosine, or raised cosine as after a matched filter.

    Returns
    -------
    CumulantDetection
        ``detected`` for a single carrier, with ``statistic``, ``threshold`` and the ``cumulants``. ``abstention`` says
        why, if it can't answer.

    References
    ----------
    M. Shi (2010), doctoral thesis, sections 3.2.2 and 3.4.

    Examples
    --------
    >>> from ofdmcore.synth import Scene, SingleCarrier, synthesize
    >>> scene = Scene(waveform=SingleCarrier(samples_per_symbol=4), snr_db=20, sample_count=4000)
    >>> samples = synthesize(scene).samples
    >>> detect_single_carrier(samples, roll_offs=[0.35]).detected
    True
    """

    def score(values: Cumulants | CumulantValues) -> float:
        return (0.0 if rotating else abs(values.c40)) - values.c42

    def scores(names: Sequence[str]) -> list[float]:
        shapes: Sequence[float | None] = tuple(roll_offs) or (None,)
        return [
            score(reference_cumulants(name, rotating=rotating, roll_off=roll_off, pulse=pulse))
            for name in names
            for roll_off in shapes
        ]

    lowest, highest = min(scores(_checked_candidates(candidates))), max(scores([GAUSSIAN]))
    if lowest <= highest:
        raise InputError("No threshold parts these candidates from OFDM. Allow fewer candidates or roll-offs.")
    measured = cumulants(samples, noise_power=noise_power)
    statistic, threshold = score(measured), (lowest + highest) / 2
    doubt = tone_doubt(np.asarray(samples)) or _level_doubt(measured)
    if statistic > threshold:
        doubt = doubt or _correction_doubt(measured, noise_power)
    return CumulantDetection(statistic=statistic, threshold=threshold, cumulants=measured, abstention=doubt)


@expects_iq
def detect_sub_gaussian(samples: ArrayLike, *, false_alarm: float = FALSE_ALARM) -> CumulantDetection:
    """Test whether −C42 is too large for stationary Gaussian samples, at a chosen false-alarm rate.

    It needs neither candidates nor the noise power. For M independent samples C42 has variance 4 / M (Shi,
    Eq. 3.24), mean −4 / M and skewness about 10 / √M, to which a Gamma law is fitted. Samples with
    autocorrelation ρ count as M / Σ|ρ(k)|⁴ independent ones.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    false_alarm : float
        The chance of the test firing on noise, anywhere in its search.

    Returns
    -------
    CumulantDetection
        ``detected`` for samples steadier than Gaussian ones, with ``statistic``, ``threshold``, ``p_value`` and the
        ``cumulants``. ``abstention`` says why, if it can't answer.

    References
    ----------
    M. Shi (2010), doctoral thesis, Eq. 3.24.

    Examples
    --------
    >>> from ofdmcore.synth import Scene, SingleCarrier, synthesize
    >>> scene = Scene(waveform=SingleCarrier(samples_per_symbol=4), snr_db=20, sample_count=4000)
    >>> samples = synthesize(scene).samples
    >>> detect_sub_gaussian(samples).detected
    True
    """
    check_false_alarm(false_alarm)
    signal = as_samples(samples, minimum=256, method="The test of C42")
    measured = cumulants(signal)
    similarity = correlation_by_lag(signal - signal.mean(), max_lag=len(signal) // 8).magnitude
    count = len(signal) / (2 * float(np.sum(similarity**4)) - 1)
    shape, scale = count / 25, 10 / count
    largest = shape * scale + 4 / count
    return CumulantDetection(
        statistic=-measured.c42,
        threshold=float(largest - scale * special.gammaincinv(shape, false_alarm)),
        p_value=float(special.gammainc(shape, max(largest + measured.c42, 0) / scale)),
        cumulants=measured,
        abstention=tone_doubt(signal),
    )


def _checked_candidates(candidates: Sequence[str]) -> tuple[str, ...]:
    if isinstance(candidates, str) or not len(candidates):
        raise InputError("Give the candidates as a list of modulations, such as ['qpsk', '16qam'].")
    return tuple(dict.fromkeys(candidates))


def _position(values: Cumulants | CumulantValues) -> RealArray:
    return np.array([abs(values.c40), values.c42])


def _error(values: Cumulants) -> RealArray:
    return np.sqrt([values.c40_variance / 2, values.c42_variance])


def _is_plausible(measured: Cumulants, best: RealArray, other: RealArray) -> bool:
    """Whether the measured point is within a few standard errors of the border between two references."""
    across = best - other
    margin = (_position(measured) - (best + other) / 2) @ across
    return bool(margin <= _PLAUSIBLE_ERRORS * np.linalg.norm(_error(measured) * across))


def _segment_cumulants(signal: ComplexArray, segments: int, noise_power: float) -> list[Cumulants]:
    count = min(segments, len(signal) // MIN_SAMPLES)
    parts = []
    for index, part in enumerate(np.array_split(signal, count) if count else []):
        checkpoint(index / count)
        if np.var(part, dtype=np.complex128).real > noise_power * (1 + 1e-6):
            parts.append(cumulants(part, noise_power=noise_power))
    return parts


def _level_doubt(measured: Cumulants) -> str | None:
    if measured.c42 < _MISFIT + _PLAUSIBLE_ERRORS * measured.c42_variance**0.5:
        return None
    return "The level comes and goes, as in bursts, fading or half-empty frames, which hides the modulation's C42."


def _magnification(measured: Cumulants, noise_power: float) -> float:
    return (1 + noise_power / measured.c21) ** 2


def _correction_doubt(measured: Cumulants, noise_power: float) -> str | None:
    magnification = _magnification(measured, noise_power)
    if magnification < _MOST_MAGNIFICATION:
        return None
    return (
        f"The noise correction multiplies the cumulants by {magnification:.3g}, "
        "so a small error in the noise power would change the answer."
    )


def _gains_c40(after: Cumulants, before: Cumulants) -> bool:
    return abs(after.c40) - abs(before.c40) > _LEAST_C40_GAIN + _PLAUSIBLE_ERRORS * (after.c40_variance / 2) ** 0.5


def _without_carrier(signal: ComplexArray) -> tuple[float, ComplexArray]:
    """Remove the carrier that leaves the largest |C40|, and return its mean frequency too: 0 if no line shows."""
    centred = signal - signal.mean()
    scaled = unit_power(centred)
    steady = [(offset, shifted_down(centred, offset)) for offset in steady_carriers(scaled)]
    best = max(steady, key=lambda pair: abs(cumulants(pair[1]).c40), default=(0.0, signal))
    kept = cumulants(best[1])
    for cycles in wandering_carriers(scaled):
        turned = centred * phasor(-cycles)
        if _gains_c40(measured := cumulants(turned), kept):
            best, kept = (float(cycles[-1] - cycles[0]) / len(cycles), turned), measured
    return best


def _boundaries(references: RealArray) -> RealArray:
    """Return the edges of the references' Voronoi cells that lie inside the plotted plane."""
    pieces = []
    for first, second in combinations(references, 2):
        middle, along = (first + second) / 2, (second - first)[::-1] * (1, -1)
        # A point p of the bisector counts while normal·p ≤ limit for every other reference and side of the plane.
        normals = np.vstack([references - first, -np.eye(2), np.eye(2)])
        reaches = (np.sum(references**2, axis=1) - first @ first) / 2
        room = np.concatenate([reaches, -_PLANE_CORNERS[0], _PLANE_CORNERS[1]]) - normals @ middle
        slopes = (normals @ along).round(12)
        low, high = (room[slopes < 0] / slopes[slopes < 0]).max(), (room[slopes > 0] / slopes[slopes > 0]).min()
        if low < high and (room[slopes == 0] > -1e-9).all():
            pieces.append([middle + low * along, middle + high * along])
    return np.array(pieces).reshape(-1, 2, 2)

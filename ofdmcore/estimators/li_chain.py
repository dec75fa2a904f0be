"""Li's whole chain (Fig. 1 of the paper): Gaussianity, period, prefix, subcarriers, QAM order."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ofdmcore.arrays import ComplexArray, as_samples
from ofdmcore.detectors.answers import FALSE_ALARM, Answer, expects_iq
from ofdmcore.detectors.gaussianity import GaussianityTest, gaussianity_test
from ofdmcore.detectors.steadiness import ANGLE_MODULATED, STEADY_C42, is_angle_modulated
from ofdmcore.errors import InputError
from ofdmcore.estimators.fft_bank import SubcarrierCount, count_subcarriers
from ofdmcore.estimators.repeats import Synchronisation, synchronise_prefix
from ofdmcore.estimators.subcarrier_modulation import SubcarrierModulations, classify_subcarriers
from ofdmcore.estimators.symbol_period import PrefixLength, SymbolPeriod, estimate_prefix_length, estimate_symbol_period
from ofdmcore.features.cumulants import cumulants
from ofdmcore.progress import stage
from ofdmcore.report.evidence import Verdict
from ofdmcore.results import result

_FAINT_C42 = -0.05
_WHOLE_WITHIN = 0.15
_MOST_SYMBOLS = 400


@result
class LiChain(Answer):
    """The verdict and the figures of Li's chain, with each step's own result. A step not reached is None."""

    verdict: Verdict
    """One of "single_carrier", "ofdm", "noise" (Gaussian with no period), or "undetermined" where it abstains."""
    useful_samples: float | None = None
    cp_samples: float | None = None
    subcarriers: int | None = None
    """The transmitter's FFT size. None where ``bank`` abstains."""
    modulation: str | None = None
    """The commonest among the subcarriers. None where ``orders`` abstains, or the symbols are too few."""
    gaussianity: GaussianityTest
    period: SymbolPeriod | None = None
    prefix: PrefixLength | None = None
    offsets: Synchronisation | None = None
    bank: SubcarrierCount | None = None
    orders: SubcarrierModulations | None = None


@expects_iq
def estimate_li_chain(samples: ArrayLike, *, false_alarm: float = FALSE_ALARM, subcarriers: bool = True) -> LiChain:
    """Tell OFDM from a single carrier and from noise, and measure it, by Li's modules in turn.

    Samples that aren't Gaussian are a single carrier. Gaussian ones are OFDM if they have a symbol period, from
    which follow the prefix, the offsets, the number of subcarriers and their QAM orders. A long record of OFDM fails
    the Gaussianity test through slight clipping or a changing load, so the chain stops there only if C42 is as low
    as a single carrier's.

    Parameters
    ----------
    samples : array_like
        I/Q samples of one signal near 0 Hz.
    false_alarm : float
        The chance of the test firing on noise, anywhere in its search.
    subcarriers : bool
        Whether to go on from the lengths to the subcarriers' number and QAM order.

    Returns
    -------
    LiChain
        The ``verdict``, ``useful_samples``, ``cp_samples``, ``subcarriers`` and ``modulation``, and each step's result:
        ``gaussianity``, ``period``, ``prefix``, ``offsets``, ``bank`` and ``orders``. ``abstention`` says why, if it
        can't answer.

    References
    ----------
    Li, Bar-Ness, Abdi, Somekh and Su (2006), "OFDM modulation classification and parameters extraction", Fig. 1.

    Examples
    --------
    >>> from ofdmcore.synth import Ofdm, Scene, synthesize
    >>> scene = Scene(waveform=Ofdm(carriers=64, guard_carriers=6, oversampling=2), snr_db=20, sample_count=8000)
    >>> samples = synthesize(scene).samples
    >>> found = estimate_li_chain(samples)
    >>> found.verdict, found.useful_samples, found.subcarriers, found.modulation
    ('ofdm', 128.0, 64, 'qpsk')
    """
    signal = as_samples(samples, minimum=256, method="Li's chain")
    with stage(0, 0.2):
        law = gaussianity_test(signal, false_alarm=false_alarm)
    c42 = cumulants(signal).c42 if law.detected and not law.abstention else 0.0
    if c42 < STEADY_C42:
        is_other = is_angle_modulated(signal)
        return LiChain(verdict="single_carrier", gaussianity=law, abstention=ANGLE_MODULATED if is_other else None)
    with stage(0.2, 0.5):
        period = estimate_symbol_period(signal, false_alarm=false_alarm)
    found = LiChain(verdict="undetermined", gaussianity=law, period=period, abstention=period.abstention)
    if c42 < _FAINT_C42 and not period.detected:
        return replace(found, verdict="single_carrier")
    if period.abstention:
        return found
    if not period.detected:
        if not law.detected:
            return replace(found, verdict="noise")
        doubt = "The samples are neither Gaussian nor as steady as a single carrier, and show no symbol period."
        return replace(found, abstention=law.abstention or doubt)
    prefix = estimate_prefix_length(signal, symbol_samples=period.symbol_samples, timing_offset=period.timing_offset)
    if prefix.abstention:
        return replace(found, prefix=prefix, abstention=prefix.abstention)
    # A measured 63.98 is 64, and would otherwise give FFTs of 63 points.
    whole = round(prefix.useful_samples)
    useful = float(whole) if abs(whole - prefix.useful_samples) < _WHOLE_WITHIN else prefix.useful_samples
    cp = period.symbol_samples - useful
    found = replace(found, verdict="ofdm", prefix=prefix, useful_samples=useful, cp_samples=cp)
    with stage(0.5, 1):
        return _with_subcarriers(found, signal, useful, cp) if subcarriers else found


def _with_subcarriers(found: LiChain, signal: ComplexArray, useful: float, cp: float) -> LiChain:
    signal = signal[: int(_MOST_SYMBOLS * (useful + cp))]
    offsets = synchronise_prefix(signal, useful_samples=useful, cp_samples=cp)
    known: dict[str, Any] = {
        "useful_samples": useful,
        "cp_samples": cp,
        # A window that opens a little early stays within the prefix, and one that opens late meets the next symbol.
        "timing_offset": offsets.timing_offset - cp // 8,
        "frequency_offset": offsets.frequency_offset,
    }
    bank = count_subcarriers(signal, **known)
    found = replace(found, offsets=offsets, bank=bank, subcarriers=None if bank.abstention else bank.subcarriers)
    try:
        orders = classify_subcarriers(signal, **known)
    except InputError:  # too few symbols
        return found
    return replace(found, orders=orders, modulation=None if orders.abstention else orders.modulation)

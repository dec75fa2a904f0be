"""Each method's result, put as a verdict."""

from dataclasses import dataclass, replace

from ofdmcore.detectors.answers import CheckedDetection
from ofdmcore.detectors.cumulant_classifier import detect_sub_gaussian
from ofdmcore.detectors.gaussianity import gaussianity_test
from ofdmcore.detectors.prefix_correlation import classify_prefix
from ofdmcore.detectors.prefix_window import PrefixWindows, correlation_bias
from ofdmcore.detectors.steadiness import ANGLE_MODULATED, STEADY_C42
from ofdmcore.dsp.peaks import peak_position
from ofdmcore.estimators.blind_chain import estimate_ofdm_chain
from ofdmcore.estimators.li_chain import estimate_li_chain
from ofdmcore.estimators.opinions.stretch import Stretch
from ofdmcore.estimators.oversampling import estimate_oversampling
from ofdmcore.estimators.surfaces import detect_subcarriers, estimate_ofdm
from ofdmcore.estimators.surfaces.scene import Trial
from ofdmcore.estimators.surfaces.verification import support_for
from ofdmcore.estimators.symbol_period import estimate_prefix_length, estimate_symbol_period
from ofdmcore.report.evidence import Verdict

_LEAST_SNR_DB = 3
"""Below this, noise makes any single carrier look Gaussian."""
_UNSTEADY_C42 = 0.2
_SAME_LENGTH = 0.01
_RATE_OVER_BANDWIDTH = (0.4, 1.3)
_NO_PREFIX = "No peak of the autocorrelation stands out from chance."


@dataclass(frozen=True)
class Opinion:
    """What one method says of a stretch. Lengths are in its samples."""

    verdict: Verdict
    reason: str
    statistic: float | None = None
    threshold: float | None = None
    useful_samples: float | None = None
    cp_samples: float | None = None
    guess: Trial | None = None
    """The best lengths and offsets, unless something refutes them, for a receiver to test on more samples."""


def _said(test: CheckedDetection, verdict: Verdict, reason: str) -> Opinion:
    if test.abstention:
        verdict, reason = "undetermined", test.abstention
    return Opinion(verdict, reason, test.statistic, test.threshold)


def _single_carrier(stretch: Stretch, test: CheckedDetection, reason: str) -> Opinion:
    """The papers' single carriers are PSK and QAM, and none of their tests tells those from FSK."""
    if stretch.is_angle_modulated:
        return _said(test, "undetermined", ANGLE_MODULATED)
    return _said(test, "single_carrier", reason)


def _blocks(stretch: Stretch, opinion: Opinion, useful: float, cp: float | None) -> Opinion:
    """Add lengths to an opinion. A prefix doesn't say what the blocks hold, so C42 does, as in Shi's thesis."""
    if opinion.verdict == "undetermined":
        return opinion
    window = PrefixWindows(stretch.samples).check(useful, None if cp is None else useful + cp, trials=1)
    if window.doubt is None and stretch.is_too_faint(window):
        reason = "The copy at the best lengths is far weaker than the SNR allows, as that of frames or pilots is."
        return replace(opinion, verdict="undetermined", reason=reason, guess=None)
    if window.doubt and stretch.window and abs(useful / stretch.window.useful_samples - 1) > _SAME_LENGTH:
        reason = "There is no prefix at the best lengths, though the signal has a clear one at others."
        return replace(opinion, verdict="undetermined", reason=reason, guess=None)
    if window.doubt and stretch.c42 < STEADY_C42:
        reason = f"The samples are too steady for OFDM, and no single carrier's blocks show. {window.doubt}"
        return replace(opinion, verdict="undetermined", reason=reason, guess=None)
    opinion = replace(opinion, guess=opinion.guess or Trial(useful, window.symbol_samples - useful))
    if stretch.is_angle_modulated:
        return replace(opinion, verdict="undetermined", reason=ANGLE_MODULATED, guess=None)
    if stretch.c42 < STEADY_C42:
        reason = "Blocks of this length have a prefix, and samples too steady for OFDM."
        opinion = replace(opinion, verdict="cp_single_carrier", reason=reason)
    bias = correlation_bias(max(window.symbol_samples - useful, 1e-9), stretch.baseband.bandwidth)
    if window.doubt is None and bias > _SAME_LENGTH * useful:
        return replace(opinion, reason=f"{opinion.reason} With so few carriers, the length can't be told to 1 %.")
    return replace(opinion, useful_samples=useful, cp_samples=cp)


def _by_law(stretch: Stretch, test: CheckedDetection) -> Opinion:
    """Both papers take the signal for OFDM or a single carrier, well above the noise and at a steady level."""
    if test.detected and stretch.c42 < STEADY_C42:
        return _single_carrier(stretch, test, "The samples are steadier than Gaussian ones.")
    if stretch.c42 > _UNSTEADY_C42:
        return _said(test, "undetermined", "The level comes and goes, as in fading or half-empty frames.")
    if test.detected or stretch.c42 < STEADY_C42:
        return _said(test, "undetermined", "The samples lie between Gaussian ones and a clean single carrier's.")
    if (stretch.baseband.snr_db or 0) < _LEAST_SNR_DB:
        return _said(test, "undetermined", "The samples are Gaussian, as noise is, and don't stand clear of a floor.")
    return _said(test, "ofdm", "The samples stand above the floor and are Gaussian, as OFDM is. So is filtered noise.")


def by_surface(stretch: Stretch, false_alarm: float, method: str) -> Opinion:
    trials = stretch.trials
    found = estimate_ofdm(
        trials.samples,
        method,
        useful_samples=trials.lengths,
        cp_ratios=trials.cp_ratios,
        bandwidth=trials.bandwidth,
        refine=False,
    )
    useful, cp = found.useful_samples * trials.step, found.cp_samples * trials.step
    # The grid is what a blind search left, so the best point must pass that search's threshold.
    best = Trial(found.useful_samples, found.cp_samples, found.timing_offset, found.frequency_offset)
    support = support_for(trials.products, best, None, false_alarm)
    reason = support.doubt or "A prefix or subcarriers bear out the best point of the cost surface."
    verdict: Verdict = "undetermined" if support.doubt else "ofdm"
    is_open = trials.step == 1 and (support.doubt is None or support.statistic <= support.threshold)
    opinion = Opinion(verdict, reason, support.statistic, support.threshold, guess=best if is_open else None)
    return _blocks(stretch, opinion, useful, cp)


def by_subcarriers(stretch: Stretch, false_alarm: float) -> Opinion:
    found = detect_subcarriers(stretch.samples, bandwidth=stretch.baseband.bandwidth, false_alarm=false_alarm)
    if not (found.detected and found.useful_samples):
        return _said(found, "undetermined", "No symbol length makes the transform steadier than chance does.")
    opinion = _said(found, "ofdm", "At one symbol length and one spacing, the transform gives a constellation.")
    return _blocks(stretch, opinion, found.useful_samples, found.cp_samples)


def by_gaussianity(stretch: Stretch, false_alarm: float) -> Opinion:
    return _by_law(stretch, gaussianity_test(stretch.burst, false_alarm=false_alarm))


def by_cumulants(stretch: Stretch, false_alarm: float) -> Opinion:
    return _by_law(stretch, detect_sub_gaussian(stretch.burst, false_alarm=false_alarm))


def by_period(stretch: Stretch, false_alarm: float) -> Opinion:
    test = estimate_symbol_period(stretch.samples, false_alarm=false_alarm)
    if test.abstention or not test.detected:
        return _said(test, "undetermined", "No symbol period stands out from chance.")
    found = estimate_prefix_length(
        stretch.samples, symbol_samples=test.symbol_samples, timing_offset=test.timing_offset
    )
    opinion = _said(replace(test, abstention=found.abstention), "ofdm", "A prefix repeats with the symbol period.")
    return _blocks(stretch, opinion, found.useful_samples, found.cp_samples)


def by_li_chain(stretch: Stretch, false_alarm: float) -> Opinion:
    samples = stretch.burst if stretch.c42 < STEADY_C42 else stretch.samples
    found = estimate_li_chain(samples, false_alarm=false_alarm, subcarriers=False)
    test = replace(found.period or found.gaussianity, abstention=found.abstention)
    if found.useful_samples:
        opinion = _said(test, "ofdm", "The samples are no single carrier's, and have a symbol period and a prefix.")
        return _blocks(stretch, opinion, found.useful_samples, found.cp_samples)
    if found.verdict == "single_carrier":
        return _by_law(stretch, found.gaussianity)
    if (stretch.baseband.snr_db or 0) > _LEAST_SNR_DB:
        return _said(test, "undetermined", "The samples stand above the noise and are Gaussian, but show no period.")
    return _said(test, found.verdict, "The samples are Gaussian, and show no symbol period.")


def by_prefix_peak(stretch: Stretch, false_alarm: float) -> Opinion:
    found = classify_prefix(stretch.samples, max_lag=len(stretch.samples) // 4, false_alarm=false_alarm)
    if found.useful_samples:
        opinion = _said(found, "ofdm", "One peak of the autocorrelation is a prefix's.")
        # The classifier gives whole lags, which are too coarse for short symbols.
        return _blocks(stretch, opinion, peak_position(found.correlation, found.useful_samples), None)
    seen = "The peaks repeat, as those of training or frames do." if found.detected else _NO_PREFIX
    if stretch.c42 < STEADY_C42:
        return _single_carrier(stretch, found, f"{seen} The samples are as steady as a single carrier's.")
    return _said(found, "undetermined", seen)


def by_blind_chain(stretch: Stretch, false_alarm: float) -> Opinion:
    found = estimate_ofdm_chain(stretch.samples, max_useful_samples=len(stretch.samples) // 4, false_alarm=false_alarm)
    test = replace(found.symbol_spectrum, abstention=found.abstention)
    if not found.is_significant:
        return _said(test, "undetermined", "The peak or the line at the symbol rate doesn't stand out from chance.")
    opinion = _said(test, "ofdm", "The product at the peak's lag has a line at the symbol rate.")
    return _blocks(stretch, opinion, found.useful_samples, found.cp_samples)


def by_symbol_rate(stretch: Stretch, false_alarm: float) -> Opinion:
    found = estimate_oversampling(stretch.burst, false_alarm=false_alarm)
    test = replace(found.spectrum, abstention=found.abstention)
    low, high = (share * stretch.baseband.bandwidth for share in _RATE_OVER_BANDWIDTH)
    if not low < 1 / found.samples_per_symbol < high:
        return _said(test, "undetermined", "The line doesn't suit the bandwidth, as those of pilots and frames don't.")
    if stretch.c42 >= STEADY_C42:
        return _said(test, "undetermined", "The line may be a symbol rate, or the chip rate or the pilots of OFDM.")
    return _single_carrier(stretch, test, "There is a line at a symbol rate that suits the bandwidth.")

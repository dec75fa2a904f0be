"""A signal's findings in plain words, shared by the terminal, the page and notebooks."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from ofdmcore.report.standards import leading_standards
from ofdmcore.units import format_si

if TYPE_CHECKING:
    from ofdmcore.report.evidence import Assumption, Evidence
    from ofdmcore.report.records import Signal

VERDICT_NAMES = {
    "ofdm": "OFDM",
    "single_carrier": "Single carrier",
    "cp_single_carrier": "Single carrier with a prefix",
    "other": "Other signal",
    "noise": "Noise",
    "undetermined": "Undetermined",
}
_SUPPORTED = {
    "ofdm": "OFDM",
    "single_carrier": "a single carrier",
    "cp_single_carrier": "a single carrier with a prefix",
    "other": "another kind",
    "symbol_samples": "the symbol rate",
    "modulation": "the modulation",
    "tones": "the number of tones",
    "chirp": "a chirp",
    "tone": "a tone",
}
_MEASUREMENT_OF = {
    "subcarrier_spacing_hz": "Subcarrier spacing",
    "useful_samples": "Useful length",
    "cp_ratio": "Prefix",
    "cp_samples": "Prefix",
    "symbol_rate_hz": "Symbol rate",
    "symbol_samples": "Symbol length",
    "modulation": "Modulation",
}
_ACRONYMS = {"fsk", "ook", "msk", "am", "fm"}


def headline(signal: "Signal") -> str:
    """Return the verdict and its main figures."""
    parts = [VERDICT_NAMES[signal.verdict]]
    if signal.verdict == "other" and signal.kind:
        order = signal.tones if signal.kind == "fsk" and signal.tones else ""
        parts[0] += f" ({order}{_kind_name(signal.kind)})"
    if signal.useful_samples is not None:
        if signal.subcarrier_spacing_hz is None:
            parts.append(f"useful length {signal.useful_samples:.1f} samples")
        else:
            parts.append(f"{format_si(_round_spacing(signal, signal.subcarrier_spacing_hz), 'Hz')} spacing")
        if signal.cp_ratio is not None:
            parts.append(f"prefix {_prefix_percent(signal.cp_ratio)} %" if signal.cp_ratio else "no prefix")
    elif signal.symbol_samples is not None:
        if signal.modulation:
            parts.append(signal.modulation.upper())
        if signal.symbol_rate_hz is None:
            parts.append(f"{signal.symbol_samples:.4g} samples per symbol")
        else:
            parts.append(format_si(signal.symbol_rate_hz, "Bd"))
    if not signal.assumed:
        return ", ".join(parts)
    is_borne_out = all(each.is_borne_out for each in signal.assumed)
    return f"{', '.join(parts)} ({'assumed' if is_borne_out else 'assumed, not borne out'})"


def _prefix_percent(ratio: float) -> str:
    """An eighth would round to 12 or to 13, by the last digit of its measurement."""
    return f"{100 * (1 / 8 if abs(ratio - 1 / 8) < 0.0025 else ratio):.0f}"


def _kind_name(kind: str) -> str:
    return kind.upper() if kind in _ACRONYMS else kind


def percent(probability: float) -> str:
    """Round down, so that a chance is never overstated."""
    return f"{math.floor(100 * probability + 1e-9)} %"


def certainty(signal: "Signal") -> list[tuple[str, str]]:
    """Return a label and a text for the confidence, for each assumption and for each alternative."""
    rows = [] if signal.confidence is None else [("Confidence", percent(signal.confidence))]
    rows += [("Assumed", f"{assumption_words(each)}. {each.detail}") for each in signal.assumed]
    label = "Could be" if signal.confidence is None else "Alternative"
    return rows + [(label, f"{other.headline} ({percent(other.probability)})") for other in signal.alternatives]


def assumed_value(name: str, value: float | str) -> str:
    """Write an assumed value so that it reads back the same, and a CP ratio as the fraction that it is."""
    if isinstance(value, str):
        return value
    fraction = Fraction(value).limit_denominator(256)
    if name == "cp_ratio" and float(fraction) == value and fraction.numerator in (1, 9, 19):
        return str(fraction)
    return repr(float(value)).removesuffix(".0").replace("e+", "e")


def assumption_words(assumed: "Assumption") -> str:
    """Return an assumption with its outcome, such as "cp_ratio=1/16: borne out (support 99 %)"."""
    outcome = "borne out" if assumed.is_borne_out else "NOT borne out"
    return (
        f"{assumed.name}={assumed_value(assumed.name, assumed.value)}: {outcome} (support {percent(assumed.support)})"
    )


def supported(row: "Evidence") -> str:
    """Return what a row of evidence speaks for, in words."""
    name = row.supports or ""
    return _SUPPORTED.get(name) or _kind_name(name)


def standard_names(signal: "Signal") -> str:
    """Return the best standard, or all that the evidence can't separate."""
    return " or ".join(match.name for match in leading_standards(signal.standards))


def _round_spacing(signal: "Signal", spacing: float) -> float:
    """Say 15 kHz, not 14.99, where the measurement can't tell them apart."""
    rounded = float(f"{spacing:.2g}")
    allowed = min(2.5 * signal.uncertainty.get("subcarrier_spacing_hz", 0.0), 0.002 * spacing)
    return rounded if abs(rounded - spacing) <= allowed else spacing


def measurements(signal: "Signal") -> list[tuple[str, str]]:
    """Return a label and a text with its unit for each quantity that is known."""

    def frequency(hertz: float | None, share: float | None) -> str | None:
        if hertz is not None:
            return format_si(hertz, "Hz")
        return None if share is None else f"{share:.4g} cycles/sample"

    def text(value: float | None, template: str) -> str | None:
        return None if value is None else template.format(value)

    useful = text(signal.useful_samples, "{:.2f}")
    if useful and (spread := signal.uncertainty.get("useful_samples")):
        useful += f" ± {max(spread, 0.01):.2f}"
    prefix = None
    if signal.cp_ratio is not None and signal.cp_samples is not None:
        prefix = f"{100 * signal.cp_ratio:.1f} % ({signal.cp_samples:.1f} samples)"
    uneven = signal.cp_pattern_samples or signal.cp_lengths_samples
    rows = {
        "Radio frequency": None if signal.frequency_hz is None else format_si(signal.frequency_hz, "Hz", 7),
        "Centre offset": frequency(signal.center_offset_hz, signal.center_offset),
        "Bandwidth": frequency(signal.bandwidth_hz, signal.bandwidth),
        "SNR": text(signal.snr_db, "{:z.1f} dB"),
        "Subcarrier spacing": frequency(signal.subcarrier_spacing_hz, None),
        "Useful length": useful and f"{useful} samples",
        "Prefix": prefix,
        "Prefix lengths": f"{', '.join(f'{cp:.1f}' for cp in uneven)} samples" if len(uneven) > 1 else None,
        "Symbol rate": None if signal.symbol_rate_hz is None else format_si(signal.symbol_rate_hz, "Bd"),
        "Symbol length": text(signal.symbol_samples, "{:.2f} samples"),
        "Occupied carriers": text(signal.occupied_carriers, "{}"),
        "Timing offset": text(signal.timing_offset_samples, "{:z.1f} samples"),
        "Frequency offset": frequency(signal.frequency_offset_hz, signal.frequency_offset),
        "Roll-off": text(signal.roll_off, "{:.2f}"),
        "Tones": text(signal.tones, "{}"),
        "Deviation": frequency(signal.deviation_hz, signal.deviation),
        "Hop channels": str(len(signal.hop_offsets)) if signal.hop_offsets else None,
        "Modulation": signal.modulation and signal.modulation.upper(),
        "EVM": text(signal.evm_percent, "{:.1f} %"),
        "Bursts": str(len(signal.bursts)) if len(signal.bursts) > 1 else None,
    }
    marks = {
        _MEASUREMENT_OF.get(each.name): ", assumed" if each.is_borne_out else ", assumed and not borne out"
        for each in signal.assumed
    }
    return [(label, value + marks.get(label, "")) for label, value in rows.items() if value]

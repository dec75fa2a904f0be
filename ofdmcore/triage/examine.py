"""Cut a region out of a capture, let the receivers read it, and decide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ofdmcore.dsp.baseband import Band, Baseband, Span, rescaled
from ofdmcore.dsp.levels import occupied
from ofdmcore.dsp.spans import duty_of
from ofdmcore.estimators.prefix import confirm_prefix
from ofdmcore.progress import checkpoint
from ofdmcore.receivers import RECEIVERS, Receiver, cp_ofdm
from ofdmcore.receivers.prefixes import standard_lengths
from ofdmcore.receivers.probe import Probe
from ofdmcore.receivers.reading import Reading
from ofdmcore.standards import System
from ofdmcore.triage.context import Context, context_of
from ofdmcore.triage.decision import Decision, decide, gather
from ofdmcore.triage.finding import Finding
from ofdmcore.triage.survey.capture import Capture
from ofdmcore.triage.survey.channel import extract
from ofdmcore.triage.survey.regions import Region, overlap

_CARRIER_SHARE = 0.1
"""Of a band's power. Lines with less can't be the carrier of AM or OOK."""
_MINOR_SHARE = 0.03
_CORE_SHARE = 0.9
_LINEAR_SHARE = 0.01


@dataclass(frozen=True)
class Examiner:
    """Examines regions of one capture."""

    capture: Capture
    false_alarm: float
    sample_rate: float | None = None
    systems: Sequence[System] = ()
    receivers: Sequence[Receiver] = RECEIVERS

    def probe(self, region: Region, *, gate: bool = True) -> tuple[Probe, Context]:
        """Return a region as the receivers see it, and how it lies."""
        checkpoint()
        capture, spurs = self.capture, self.capture.spurs_in(_widened(region.band, 0.05))
        cut = extract(capture, region, gate=gate)
        baseband = cut.baseband
        probe = Probe(baseband, self.false_alarm, self.sample_rate, self.systems)
        probe.lines = [
            (((spur.frequency - baseband.center + 0.5) % 1 - 0.5) / baseband.rate_ratio, spur.power / cut.level)
            for spur in spurs
        ]
        probe.is_minor = region.width < 0.2 and region.power < _MINOR_SHARE * capture.density.mean()
        probe.is_linear = capture.clipped_share < _LINEAR_SHARE
        probe.has_dc = bool(spurs) and spurs[0].is_dc
        probe.retune = lambda band, current: self._retuned(region, band, current, gate)
        if sum(share for _, share in probe.lines) > _CARRIER_SHARE:
            cut = extract(capture, region, gate=gate, keep_spurs=True)
            probe.with_lines = Probe(cut.baseband, self.false_alarm)
        return probe, context_of(capture, region, cut)

    def examine(self, region: Region, probe: Probe, context: Context) -> list[Finding]:
        """Return a finding for each signal that the region is found to hold, or one that says less."""
        return self._findings(region, probe, context, gather(probe, context, self.receivers))

    def widen(self, region: Region, part: Finding) -> list[Finding]:
        """Look in a whole region for the prefix that a part of it has shown."""
        probe, context = self.probe(region)
        assert part.decision.reading is not None and part.decision.reading.numerology is not None
        lengths = rescaled(part.decision.reading.numerology, part.baseband, probe.baseband)
        likely = [lengths, *standard_lengths(probe, probe.baseband)]
        prefix = confirm_prefix(probe.baseband, lengths, false_alarm=self.false_alarm, likely=likely)
        if prefix is None:
            return []
        probe.is_explained = True
        readings = [context.added_to(reading) for reading in cp_ofdm.readings_of(probe, prefix)]
        return [found for found in self._findings(region, probe, context, readings) if found.is_stated]

    def _findings(self, region: Region, probe: Probe, context: Context, readings: list[Reading]) -> list[Finding]:
        return [self.finding(region, probe, context, decision) for decision in decide(probe, readings)]

    def finding(self, region: Region, probe: Probe, context: Context, decision: Decision) -> Finding:
        """Place a decision in the recording."""
        reading = decision.reading
        baseband = reading.baseband if reading else probe.baseband
        band = core = _placed(reading.band, region) if reading and reading.band else region.band
        density = np.maximum(self.capture.density_in(band) - (region.floor or 0), 0)
        power = float(density.sum() / self.capture.density.size)
        if reading and reading.numerology:
            # An interferer on top of it is not its own.
            power = min(power, 3 * float(np.median(density)) * (band[1] - band[0]) + 0.01 * power)
        elif decision.figures.get("kind") == "audio":
            core = region.limits
        elif density.any():
            edges = band[0] + np.array(occupied(density, _CORE_SHARE)) / self.capture.density.size
            low, high = _widened((float(edges[0]), float(edges[1])), 0.5)
            core = max(low, band[0]), min(high, band[1])
            # What else stands in a wide region is no part of a single carrier or of FSK.
            band = (
                core if decision.verdict == "single_carrier" or decision.figures.get("kind") in ("fsk", "msk") else band
            )
        if probe.with_lines and baseband is probe.with_lines.baseband:
            power += sum(spur.power for spur in self.capture.spurs_in(band))
        return Finding(decision, region, context, baseband, band, core, power, recording_bursts(baseband))

    def _retuned(self, region: Region, band: Band, current: Baseband, gate: bool) -> Baseband | None:
        band = _placed(band, region)
        half = current.bandwidth * current.rate_ratio / 2
        is_close = overlap(band, (current.center - half, current.center + half)) > 0.88 * max(
            2 * half, band[1] - band[0]
        )
        fitted = without_interferer(self.capture, region)
        if is_close and (fitted.ceiling == region.ceiling or abs(2 * half / region.width - 1) > 1e-6):
            return None
        return extract(self.capture, fitted if is_close else replace(fitted, band=band), gate=gate).baseband


def without_interferer(capture: Capture, region: Region) -> Region:
    """Turn down a narrow peak that holds most of the band's power. No fade or allocation stands that high."""
    density = capture.density_in(region.band)
    usual = float(np.median(density))
    towering = density > 20 * usual
    if density[towering].sum() < 0.6 * density.sum() or usual < 2 * (region.floor or 0):
        return region
    return replace(region, ceiling=3 * usual)


def may_hide_more(region: Region, baseband: Baseband) -> bool:
    """Whether the time between the bursts holds more than noise, as when they interrupt a weaker signal."""
    duty = duty_of(baseband)
    if region.spans is not None or duty > 0.7 or baseband.snr_db is None:
        return False
    if region.floor is None or baseband.snr_db < 10:
        return True
    return (region.power / region.width + region.floor) / (1 + duty * 10 ** (baseband.snr_db / 10)) > 1.5 * region.floor


def recording_bursts(baseband: Baseband) -> list[Span]:
    """Return the bursts in samples of the recording."""
    firsts = [baseband.recording_index(start) for start, _ in baseband.bursts]
    lengths = [(stop - start) / baseband.rate_ratio for start, stop in baseband.bursts]
    return [(int(first), round(first + length)) for first, length in zip(firsts, lengths, strict=True)]


def _widened(band: Band, share: float) -> Band:
    margin = share * (band[1] - band[0])
    return band[0] - margin, band[1] + margin


def _placed(band: Band, region: Region) -> Band:
    """Move a band by whole sample rates to where its region lies, and keep it from wrapping unless that does."""
    turns = round((sum(region.band) - sum(band)) / 2)
    low, high = band[0] + turns, band[1] + turns
    return (max(low, -0.5), min(high, 0.5)) if region.band[0] >= -0.5 and region.band[1] <= 0.5 else (low, high)

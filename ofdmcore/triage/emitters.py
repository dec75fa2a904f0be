"""Walk the nested and overlapping regions of a capture, and examine those that nothing yet accounts for."""

from dataclasses import replace

import numpy as np

from ofdmcore.dsp.spans import duty_of, joined, total
from ofdmcore.progress import checkpoint
from ofdmcore.triage import grouping
from ofdmcore.triage.decision import STATED, SURE
from ofdmcore.triage.examine import Examiner, may_hide_more, without_interferer
from ofdmcore.triage.finding import Finding
from ofdmcore.triage.rules import rule
from ofdmcore.triage.survey.capture import Capture
from ofdmcore.triage.survey.channel import extract
from ofdmcore.triage.survey.hops import find_hops
from ofdmcore.triage.survey.regions import FULL_BAND, Region, find_regions
from ofdmcore.triage.survey.transients import find_transients

MAX_REGIONS = 28
"""Regions tested in one capture. The false-alarm rate is shared among them."""
_RESERVED = 3
"""For bursts, and as many again for the wider looks, so that a forest of lines can't use them up."""
_WEAKEST = 1e-5
"""Of the capture's power. Below this lie a receiver's and a transmitter's own artefacts."""
_FEWEST_SAMPLES = 100
_MOST_POWER = 2 / 3
_MANY_LINES = 6
_NESTED_BURSTS = 3


def find_emitters(examiner: Examiner) -> tuple[list[Finding], bool]:
    """Return the capture's signals, or one finding of noise, and whether regions were left untested."""
    walk = _Walk(examiner)
    transients = find_transients(examiner.capture)
    follow_hopper(walk, transients)
    walk.explore(walk.root)
    walk.allowed += _RESERVED
    examine_bursts(walk, transients)
    walk.allowed += _RESERVED
    look_wider(walk)
    look_beneath(walk)
    return grouping.emitters_among(walk.findings, walk.root), walk.ran_out


class _Walk:
    def __init__(self, examiner: Examiner) -> None:
        self.examiner, self.capture = examiner, examiner.capture
        self.root = find_regions(self.capture)
        self.findings: list[Finding] = []
        self.widened: list[Region] = []
        self.tested, self.allowed = 0, MAX_REGIONS - 2 * _RESERVED
        self.ran_out = False

    @property
    def stated(self) -> list[Finding]:
        return [found for found in self.findings if found.is_stated and found.kind != "tone"]

    def test(self, region: Region, *, gate: bool = True, contrast: float | None = None) -> list[Finding]:
        if self.tested == self.allowed:
            self.ran_out = True
            return []
        checkpoint(1 - 0.6**self.tested)
        probe, context = self.examiner.probe(region, gate=gate)
        if any(grouping.switches_with(context.tied, region.power, found) for found in self.stated):
            return []
        self.tested += 1
        context = replace(context, looks=self.looks(region, probe.is_minor), contrast=contrast or context.contrast)
        found = self.examiner.examine(region, probe, context)
        self.findings += found
        return found

    def duty(self, region: Region) -> float:
        return duty_of(extract(self.capture, region).baseband)

    def looks(self, region: Region, is_minor: bool) -> int:
        """Count the trials that led to a piece. A closer look at most of the power is no new one."""
        most = _MOST_POWER * self.root.power
        in_vain = [found.region for found in self.findings if found.decision.confidence is None]
        return 1 if region.power > most else 1 + sum(is_minor or each.power <= most for each in in_vain)

    def explore(self, region: Region) -> None:
        """Test the whole before its parts, since its dips may be fades, unless guard bands divide it."""
        if region is not self.root and not self.is_worth_testing(region):
            return
        earlier = len(self.findings)
        is_divided = region.apart or is_gated_by_a_neighbour(self, region)
        if not is_divided:
            ungate(self, region, self.test(region))
        for child in sorted(region.children, key=lambda child: -child.power):
            self.explore(child)
            if not is_divided:
                widen_to_whole(self, region, self.findings[earlier:])
        if is_divided and not self.is_accounted_for(region):
            self.test(region)
        if region.shelf and not any(found.has_prefix and found.width > region.width for found in self.stated):
            self.test(region.shelf)

    def is_accounted_for(self, region: Region) -> bool:
        """Whether signals that were found hold most of its power."""
        inside = [found for found in self.stated if grouping.lies_inside(found.band, region.band)]
        return sum(found.power for found in inside if found.context.tied < grouping.TIED) > 0.6 * region.power

    def is_worth_testing(self, region: Region) -> bool:
        capture = self.capture
        samples = region.width * capture.averages * capture.density.size
        if region.power < _WEAKEST * capture.density.mean() or samples < _FEWEST_SAMPLES:
            return False
        if region.floor and region.power / region.width < 0.3 * region.floor and not (region.children or region.spans):
            return False
        for found in self.stated:
            if grouping.lies_inside(region.band, found.core) and grouping.is_during(region.spans, found):
                if not (towers_over(region, found) or is_closer_look(region, found)):
                    return False
            elif not region.distinct and grouping.is_in_the_skirts(region.band, _power_beside(region, found), found):
                return False
        # The bumps of something that is not understood are its own, unless they have edges or much of its power.
        hosts = [found for found in self.findings if grouping.lies_inside(region.band, found.region.band)]
        least = 0.003 if region.distinct or region.spans else 0.1
        return not hosts or region.power > least * min(found.region.power for found in hosts)


def _power_beside(region: Region, found: Finding) -> float:
    """Return the power that a region would have if it were on for as long as a signal."""
    return region.power * (max(total(found.bursts) / total(region.spans), 1) if region.spans else 1)


@rule("A strong, narrow signal on top of OFDM is a signal of its own.")
def towers_over(region: Region, host: Finding) -> bool:
    return (
        host.has_prefix
        and region.width < 0.25 * host.width
        and region.power > max(0.1, 4 * region.width / host.width) * host.power
    )


@rule(
    "A band that is mostly noise, or that a limiter has flattened, shows less than the part of it that holds the power."
)
def is_closer_look(region: Region, host: Finding) -> bool:
    is_vague = host.period is None or host.decision.probability < SURE or host.region.width * host.period > 8
    least = 0.15 if host.kind == "fm" and host.context.clipped_share > 0.3 else 0.4
    holds_power = region.power > least * host.region.power and region.width < 0.6 * host.region.width
    return not host.has_prefix and is_vague and holds_power


@rule("A brief burst beside a steady signal lends it its own band and time, unless each is tested alone.")
def is_gated_by_a_neighbour(walk: _Walk, region: Region) -> bool:
    core = max(region.children, key=lambda part: part.power, default=region)
    if core.power < _MOST_POWER * region.power or core.width > 0.6 * region.width:
        return False
    return walk.duty(region) < 0.3 and walk.duty(core) > 0.9


@rule("Bursts that interrupt a weaker signal make it pass for the noise between them.")
def ungate(walk: _Walk, region: Region, found: list[Finding]) -> None:
    if found and found[0].decision.verdict in ("noise", "undetermined") and may_hide_more(region, found[0].baseband):
        walk.test(region, gate=False)


@rule("A fade or colouring can hide in the whole band a prefix that one strong part shows.")
def widen_to_whole(walk: _Walk, region: Region, found: list[Finding]) -> None:
    parts = [part for part in found if part.has_prefix and grouping.lies_inside(part.band, region.band)]
    if parts and region not in walk.widened and all(part.region is not region for part in parts):
        walk.widened.append(region)
        walk.findings += walk.examiner.widen(region, parts[0])


@rule("The hops of one emitter are one signal, and each is measured in its own band.")
def follow_hopper(walk: _Walk, transients: list[Region]) -> None:
    hops = find_hops(transients)
    if sum(hop.power for hop in hops) < 0.5 * sum(region.power for region in transients) or not hops:
        return
    found = walk.test(hops[0])
    if found and found[0].is_stated:
        band = min(hop.band[0] for hop in hops), max(hop.band[1] for hop in hops)
        walk.findings[-len(found)] = replace(
            found[0],
            band=band,
            core=band,
            power=max(sum(hop.power for hop in hops), found[0].power),
            bursts=joined(span for hop in hops for span in hop.spans or []),
            hops=tuple(sorted(sum(hop.band) / 2 for hop in hops)),
        )


@rule("Short bursts vanish in the mean spectrum, and emitters that take turns blur together in it.")
def examine_bursts(walk: _Walk, transients: list[Region]) -> None:
    nested = 0
    for region in transients:
        is_nested = any(grouping.lies_inside(region.band, found.band) for found in walk.stated)
        # Within a known signal they are mostly its own allocations, so only the strongest get a look.
        if walk.is_worth_testing(region) and not (is_nested and nested == _NESTED_BURSTS):
            nested += is_nested
            walk.test(region)


@rule("FSK of small deviation keeps nearly all its power in a band narrower than its symbol rate.")
def look_wider(walk: _Walk) -> None:
    view, (low, high) = walk.capture.band or FULL_BAND, walk.root.band
    is_steady = any(found.kind == "fm" for found in walk.stated) or len(walk.findings) > _MANY_LINES
    if is_steady and all(found.period is None for found in walk.stated) and high - low < 0.5 * (view[1] - view[0]):
        band = max(low - 1.5 * (high - low), view[0]), min(high + 1.5 * (high - low), view[1])
        band = view if band[1] - band[0] > 0.8 * (view[1] - view[0]) else band
        # The wider band may leave no floor in view, but the signal stands over it as before.
        contrast = max(walk.findings, key=lambda found: found.region.power).context.contrast
        found = walk.test(
            Region(band=band, limits=view, floor=walk.root.floor, power=walk.root.power), contrast=contrast
        )
        walk.findings = [each for each in walk.findings if each not in found or (each.period and each.kind)]


@rule("A strong, narrow signal or a hump at 0 Hz takes the survey's eye, and swamps the OFDM beneath it.")
def look_beneath(walk: _Walk) -> None:
    view = walk.capture.band or FULL_BAND
    is_unseen = not walk.stated and all(found.region.width < 0.8 * (view[1] - view[0]) for found in walk.findings)
    is_hinted = any(reading.numerology for found in walk.findings for reading, _ in found.decision.alternatives)
    is_swamped = is_hinted and without_interferer(walk.capture, walk.root).ceiling is not None
    if (is_unseen or is_swamped) and not any(found.has_prefix for found in walk.stated):
        band = walk.root.band if is_swamped else view
        usual, floor = float(np.median(walk.capture.density_in(band))), walk.root.floor if is_swamped else None
        found = walk.test(
            Region(band=band, limits=view, floor=floor, power=usual * (band[1] - band[0]), ceiling=2 * usual)
        )
        walk.findings = [each for each in walk.findings if each not in found or each.has_prefix]


@rule("Strong lines, and the noise that is left once they are notched, are no rival readings. Both are true.")
def is_tones_in_noise(found: Finding, capture: Capture) -> bool:
    either = sum(
        chance for each, chance in found.decision.alternatives if (each.kind or each.verdict) in ("tone", "noise")
    )
    return either >= STATED and sum(spur.power for spur in capture.spurs_in(found.band)) > 0.5 * capture.density.mean()

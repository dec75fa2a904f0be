"""From the findings of overlapping regions to one for each emitter."""

from dataclasses import replace

from ofdmcore.dsp.baseband import Band, Span
from ofdmcore.dsp.spans import joined, shared_share
from ofdmcore.triage.decision import contradict
from ofdmcore.triage.finding import Finding
from ofdmcore.triage.rules import rule
from ofdmcore.triage.survey.regions import Region, overlap
from ofdmcore.triage.survey.transients import FRAME

TIED = 0.5
"""The `Context.tied` from which a band is the lesser part of something."""
_FAINT = 0.03
"""Below this share of a neighbour's power, a band may be its sidelobe, splatter or mirror image."""
_RIDDLE_DB = 3
_OWN_EVIDENCE = 0.9


def emitters_among(findings: list[Finding], root: Region) -> list[Finding]:
    """Return the emitters, the main one first, or else the finding for the widest band."""
    emitters = sorted((found for found in findings if found.is_stated), key=_merit, reverse=True)
    # An emitter that has grown may now reach one that it didn't before.
    while len(fewer := _merged(emitters, root)) < len(emitters):
        emitters = fewer
    signals = [found for found in emitters if found.kind != "tone"]
    riddles: list[Finding] = []
    for found in sorted((found for found in findings if found.decision.confidence is None), key=_merit, reverse=True):
        if _is_unexplained(found, emitters, riddles):
            riddles.append(found)
    # A tone never outranks a modulated signal, nor a riddle an answer of like strength.
    listed = sorted(signals + riddles, key=lambda found: -found.power * (0.01 if found in riddles else 1))
    listed += [found for found in emitters if found.kind == "tone"]
    return listed or [max(findings, key=lambda found: (found.decision.verdict == "noise", found.width))]


def _merged(findings: list[Finding], root: Region) -> list[Finding]:
    emitters: list[Finding] = []
    for found in findings:
        for index, strong in enumerate(emitters):
            if merged := _as_one(strong, found, root):
                emitters[index] = merged
                break
        else:
            emitters.append(found)
    return emitters


def _merit(found: Finding) -> float:
    """Favour the finding that explains most power, says most about it, and takes in least noise."""
    says = 0.01 if found.kind == "tone" else 2.0 if found.period else 1.0
    says *= 0.5 if found.decision.verdict == "undetermined" else found.decision.probability
    return found.power * says * (1 + found.has_prefix) * (found.region.width if found.hops else found.width) ** -0.25


def _as_one(strong: Finding, weak: Finding, root: Region) -> Finding | None:
    """Return the emitter that two findings both belong to, if they do."""
    if shares_numerology(strong, weak, root) or is_neighbour_on_one_clock(strong, weak):
        band = min(strong.band[0], weak.band[0]), max(strong.band[1], weak.band[1])
        is_faint = weak.power < _FAINT * strong.power or band[1] - band[0] > 1
        count = strong.carriers + weak.carriers * (not strong.has_prefix)
        return (
            strong
            if is_faint
            else replace(strong, band=band, core=band, carriers=count, bursts=joined(strong.bursts + weak.bursts))
        )
    if is_second_reading(strong, weak):
        return weak if _overrules(weak, strong) else strong
    if has_own_evidence(weak, strong):
        return None
    is_by_product = switches_with(weak.context.tied, weak.power, strong) or is_in_the_skirts(
        weak.band, weak.power, strong
    )
    return strong if is_by_product or is_faint_copy(strong, weak) else None


def _overrules(one: Finding, other: Finding) -> bool:
    """Whether a reading of much the same power contradicts another, with a far smaller chance of being wrong."""
    ours, theirs = one.decision, other.decision
    # Chirps and tones often frame OFDM, and are then as true as it is. But a slice of a chirp passes for subcarriers.
    has_copy = other.has_prefix and not (theirs.reading and theirs.reading.model == "zp_ofdm")
    is_surer = not has_copy and one.power > 0.5 * other.power and 3 * (1 - ours.probability) < 1 - theirs.probability
    return bool(is_surer and ours.reading and theirs.reading and contradict(ours.reading, theirs.reading))


def _is_unexplained(found: Finding, emitters: list[Finding], riddles: list[Finding]) -> bool:
    if found.context.view_share < 0.5 and (found.baseband.snr_db or 0) < _RIDDLE_DB and not found.region.distinct:
        return False
    inside = [other for other in emitters if overlap(other.band, found.band) > 0.5 * min(other.width, found.width)]
    if sum(other.power for other in inside) > 0.2 * found.power or any(
        lies_inside(found.band, each.band) for each in inside
    ):
        return False
    if any(overlap(other.band, found.band) > 0.5 * min(other.width, found.width) for other in riddles):
        return False
    return not any(
        found.power < 1e-3 * other.power
        or switches_with(found.context.tied, found.power, other)
        or is_in_the_skirts(found.band, found.power, other)
        for other in emitters + riddles
    )


def _same_period(one: Finding, other: Finding, ratios: tuple[float, ...] = (1,), slack: float = 0.01) -> bool:
    return any(one.period and other.period and abs(one.period / other.period / ratio - 1) < slack for ratio in ratios)


def _same_symbols(one: Finding, other: Finding) -> bool:
    """Whether two findings with a prefix have one numerology. A short packet gives its period to a sample or so."""
    ours, theirs = (each.decision.figures["useful_samples"] / each.baseband.rate_ratio for each in (one, other))
    return _same_period(one, other, slack=0.03 if abs(ours / theirs - 1) < 0.003 else 0.01)


def _gap(one: Band, other: Band) -> float:
    return max(one[0] - other[1], other[0] - one[1])


@rule("The parts of OFDM that fades, colouring or idle carriers leave are one signal. Guard bands part two.")
def shares_numerology(strong: Finding, weak: Finding, root: Region) -> bool:
    if not (strong.has_prefix and weak.has_prefix and _same_symbols(strong, weak)):
        return False
    return _gap(strong.band, weak.band) < -0.1 * min(strong.width, weak.width) or not _are_apart(root, strong, weak)


def _are_apart(region: Region, one: Finding, other: Finding) -> bool:
    """Whether the spectrum falls to its floor between two findings."""
    for child in region.children:
        if lies_inside(one.band, child.limits) and lies_inside(other.band, child.limits):
            return _are_apart(child, one, other)
    return region.apart or _gap(one.band, other.band) > max(one.width, other.width)


@rule("Like carriers that touch and share a clock are one multicarrier modem.")
def is_neighbour_on_one_clock(strong: Finding, weak: Finding) -> bool:
    if weak.decision.verdict != "single_carrier" or not _same_period(strong, weak, slack=0.002):
        return False
    step = _gap(strong.band, weak.band) * weak.carriers / weak.width
    return -0.5 < step < (4 if strong.carriers + weak.carriers > 2 else 0.3)


@rule("Two readings of the same band and time are one signal, unless each has a period and one is OFDM.")
def is_second_reading(strong: Finding, weak: Finding) -> bool:
    shared = overlap(strong.core, weak.core) / min(strong.core[1] - strong.core[0], weak.core[1] - weak.core[0])
    if shared < 0.5:
        return False
    if (strong.has_prefix or weak.has_prefix) and has_own_evidence(weak, strong):
        return False
    is_alike = strong.kind == weak.kind and strong.decision.verdict == weak.decision.verdict
    return (
        is_during(weak.bursts, strong)
        or is_during(strong.bursts, weak)
        or (is_alike and not has_own_evidence(weak, strong))
    )


@rule("A sure reading with a period of its own is a signal, however faint beside another or buried in it.")
def has_own_evidence(weak: Finding, strong: Finding) -> bool:
    # Manchester coding has two rates, and a lobe may show either.
    ratios = (1,) if weak.has_prefix and strong.has_prefix else (0.25, 0.5, 1, 2, 4)
    is_unrelated = weak.period is not None and not _same_period(weak, strong, ratios)
    return is_unrelated and (weak.has_prefix or weak.decision.probability > _OWN_EVIDENCE) and weak.context.tied < TIED


@rule("What switches on and off with a stronger signal is its sidelobe, harmonic or image.")
def switches_with(tied: float, power: float, strong: Finding) -> bool:
    return tied > TIED and power < 0.5 * strong.power


@rule("What is faint beside a strong signal, or at its mirror frequency, is its sidelobe or image.")
def is_in_the_skirts(band: Band, power: float, strong: Finding) -> bool:
    if power > _FAINT * strong.power:
        return False
    mirrored = lies_inside(band, (-strong.band[1] - 0.1 * strong.width, -strong.band[0] + 0.1 * strong.width))
    return mirrored or _gap(band, strong.band) < 1.5 * strong.width


@rule("A faint signal with a strong one's clock is its harmonic or alias, and one beside sound is a partial.")
def is_faint_copy(strong: Finding, weak: Finding) -> bool:
    is_alike = _same_period(strong, weak, slack=0.003) if weak.period else strong.kind in (weak.kind, "audio")
    return is_alike and weak.kind != "tone" and weak.power < 4 * _FAINT * strong.power


def lies_inside(band: Band, other: Band) -> bool:
    return overlap(band, other) > 0.7 * (band[1] - band[0])


def is_during(spans: list[Span] | None, found: Finding) -> bool:
    """Whether a finding is on for most of some spans, allowing for what the spectrogram's frames add to a burst."""
    padded = joined((start - 2 * FRAME, stop + 2 * FRAME) for start, stop in found.bursts)
    return not spans or shared_share(joined(spans), padded) > 0.5

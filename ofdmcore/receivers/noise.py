"""Stationary Gaussian noise: the reading that holds where no other test finds anything."""

from collections.abc import Iterator

import numpy as np

from ofdmcore.detectors.lines import Lines, find_lines
from ofdmcore.dsp.spans import duty_of
from ofdmcore.receivers.envelope import KURTOSIS_SLACK, envelope_lines, is_sub_gaussian, length_check, square_lines
from ofdmcore.receivers.prefixes import prefix_search
from ofdmcore.receivers.probe import Probe
from ofdmcore.receivers.reading import UNKNOWN, Check, Reading

_CHANCE_SHARE = 0.45
"""Of the threshold of the prefix test. Noise reaches this wherever a fold is tried."""
_TOO_STEADY = -0.15
"""A kurtosis that spurs and hum don't reach."""


def _fourth_power_lines(probe: Probe) -> Lines:
    assert probe.excerpt is not None
    lines = find_lines([np.square(piece * piece) for piece in probe.excerpt.pieces], -0.5, 0.5, probe.false_alarm)
    detail = "The highest line in x⁴, which is C40 at any carrier offset, over its floor."
    probe.note(lines.evidence("cumulant_c40", "A carrier under a square constellation", "single_carrier", detail))
    return lines


def _margin(lines: Lines) -> float:
    return float(np.log(lines.highest / lines.threshold + 1e-3))


def read(probe: Probe) -> Iterator[Reading]:
    """Propose noise, and check every sign that would set the signal apart from it."""
    excerpt, baseband = probe.excerpt, probe.baseband
    if excerpt is None or probe.is_explained:
        return
    # Only a limiter makes noise steadier than Gaussian.
    if probe.is_linear and excerpt.kurtosis < _TOO_STEADY and probe.once(is_sub_gaussian):
        return
    search = probe.once(prefix_search)
    lines = max(_margin(probe.once(test)) for test in (envelope_lines, square_lines, _fourth_power_lines))
    excess = abs(excerpt.kurtosis) / (KURTOSIS_SLACK + 3 * excerpt.kurtosis_error)
    checks = [
        Check("gaussian", "The kurtosis of Gaussian noise", -np.log(excess + 0.1)),
        Check("stationary", "A level that never changes", -np.log(excerpt.unsteadiness + 0.1)),
        Check("always_on", "No bursts", duty_of(baseband)),
        Check("no_cyclic_lines", "No line in x², |x|² or x⁴", -lines),
        Check(
            "no_repeats", "No correlation at any lag", -np.log(search.highest_peak) if search.highest_peak else UNKNOWN
        ),
        Check("no_prefix", "No sign of a prefix", -np.log(max(search.best_share, _CHANCE_SHARE))),
        length_check(excerpt),
    ]
    yield Reading("noise", "noise", "Nothing sets the signal apart from stationary Gaussian noise.", baseband, checks)


def doubt(probe: Probe) -> str:
    """Say what sets a signal that no model fits apart from noise."""
    excerpt = probe.excerpt
    if excerpt is None:
        return "The signal is too short to test."
    if excerpt.kurtosis_error > 0.1:
        return "The signal is too short to tell from noise."
    if probe.once(is_sub_gaussian):
        return "The signal is steadier than noise, but no modulation that was tried is borne out."
    if excerpt.unsteadiness > 6 or len(probe.baseband.bursts) > len(probe.baseband.segments):
        return "The level comes and goes, as in fading or bursts of traffic, with no modulation that can be named."
    if probe.once(envelope_lines).found or probe.once(square_lines).found:
        return "The samples look Gaussian but hold a periodicity, as OFDM or a single carrier with strong echoes does."
    return "Something stands above the noise here, but it looks Gaussian and shows no prefix or symbol rate."

"""The pilot test's rival: do the pilots' signs follow a system's m-sequence?"""

from collections.abc import Mapping

import numpy as np

from ofdmcore.detectors.m_sequence import BUILT_IN_SEQUENCES, MSequenceTest, m_sequence_test
from ofdmcore.errors import InputError
from ofdmscope.blocks import Block, Facts, Note
from ofdmscope.plots import Plot, Points, Rule
from ofdmscope.state.subject import Excerpt, Subject
from ofdmscope.views.answers import abstention_notes
from ofdmscope.views.base import NotApplicable
from ofdmscope.views.calls import Call
from ofdmscope.views.known import Known
from ofdmscope.views.marks import tests_plot

_SEARCH_CARRIERS = 3
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_EXAMPLE = {"waveform": "wimax-fixed", "snr_db": 10, "sample_count": 32_768, "view": "pilots", "pilots.test": "signs"}


def sign_calls(subject: Subject, excerpt: Excerpt) -> dict[str, Call]:
    """Return a test of each sequence that the excerpt is long and wide enough for."""
    useful, prefix = Known.of(excerpt).ofdm_lengths()
    # The test finds the CFO only within half a spacing, and the centre of a recording's band is less sure than that.
    centres = [0.0] if excerpt.truth else (np.arange(-_SEARCH_CARRIERS, _SEARCH_CARRIERS + 1) / useful).tolist()
    shared = {"useful_samples": useful, "cp_samples": prefix, "false_alarm": subject.report.false_alarm / len(centres)}
    calls, refusals = {}, []
    for name in BUILT_IN_SEQUENCES:
        trials = [Call(m_sequence_test, signature=name, frequency_offset=centre, **shared) for centre in centres]
        try:
            calls[name] = max(trials, key=lambda call: call.run(subject, excerpt, {}).statistic)
        except InputError as refusal:
            refusals.append(str(refusal))
    if not calls:
        raise NotApplicable(f"No sequence can be tested here. {refusals[0]}", _EXAMPLE)
    return calls


def sign_cards(tests: Mapping[str, MSequenceTest]) -> list[Block]:
    best = max(tests.values(), key=lambda test: test.statistic / test.threshold)
    headline: Block
    if refusals := abstention_notes({"The m-sequence test": best}, "facts"):
        headline = refusals[0]
    elif best.detected:
        items = [
            ("Sequence found", best.signature.name),
            ("Generator", " + ".join(f"x{each}".translate(_RAISED) for each in best.signature.exponents) + " + 1"),
            ("Statistic / threshold", f"{best.statistic:,.1f} / {best.threshold:,.1f}"),
            ("Tested", f"{len(best.checks):,} checks, {len(best.signature.carriers)} pilots"),
        ]
        headline = Facts("facts", "", items)
    else:
        text = "The signal has other pilots, or is too weak or too short. The pairs need fewer symbols and less SNR."
        headline = Note("facts", "No known sequence was found", text, links={"Try fixed WiMAX": _EXAMPLE})
    rows = {name + " (untested)" * (name not in tests): tests.get(name) for name in BUILT_IN_SEQUENCES}
    about = "A sequence is found where it passes its threshold. One stays untested in too few symbols or carriers."
    sequences = tests_plot("sequences", "Sequences", rows, y_label="Sequence", help=about, columns=12, height=0.6)
    return [headline, sequences, _checks_plot(best)]


def _checks_plot(test: MSequenceTest) -> Plot:
    reach = 1.1 * max(float(np.abs(test.checks).max()), 1.0)
    return Plot(
        "checks",
        f"Parity checks: {test.signature.name}",
        [Rule(y=0, color="muted", label="Chance"), Points(np.arange(len(test.checks)), test.checks, color=0, size=5)],
        x_label="First symbol (number)",
        y_label="Product (power 1)",
        help="The signs of the sequence multiply to 1 at symbols k + {}, {}, {} and {}. ".format(*test.lags)
        + "Each point is that product over the pilots: near 1 if they are clean, and scattered about 0 for data.",
        y_range=(-reach, reach),
        columns=12,
    )

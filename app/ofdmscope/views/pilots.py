"""Socheleau's pilot test: which system's pilots does the signal carry?"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ofdmcore.arrays import power
from ofdmcore.detectors.chance import pair_correlation_by_chance
from ofdmcore.detectors.pilot_signatures import MAX_SIGNATURE_NUMBER, PilotSignature, built_in_signatures
from ofdmcore.detectors.pilots import PilotMatches, PilotTest, match_pilots
from ofdmcore.errors import InputError
from ofdmscope.blocks import Block, Facts, Note
from ofdmscope.controls import Choice, Control, Slider, Text
from ofdmscope.plots import Bars, Image, Plot, Points, Rule
from ofdmscope.plots.layers import Layer
from ofdmscope.state.subject import Excerpt, Subject
from ofdmscope.views.answers import abstention_notes, doubt_notes
from ofdmscope.views.base import Options
from ofdmscope.views.calls import Call, CallingView
from ofdmscope.views.known import Known
from ofdmscope.views.marks import tests_plot
from ofdmscope.views.pilot_signs import sign_calls, sign_cards
from ofdmscope.views.stretch import Stretch, stretch_of

_MOST_SAMPLES = 1 << 20
_MOST_SCENE_PAIRS = 30
_CLEAR_MARGIN = 1.4
"""Another system's pilots, met by a few of the pairs, can lift a statistic about this far over its threshold."""
_BARELY = "The match barely passes. Another system's pilots can do that, above all in a short packet."
_GRID_REACH, _GRID_SYMBOLS = 32, 32
_OWN, _SCENE = "Your own", "This scene's"


@dataclass(frozen=True)
class _Pairs(Text):
    """Text that is refused, so that the last good one stays, unless it is a signature."""

    def parse(self, value: Any) -> str:
        _signature(text := super().parse(value), 1)
        return text

    def describe(self, value: Any) -> dict[str, Any]:
        return super().describe(value) | {"kind": "text"}


def _signature(text: str, period: int) -> PilotSignature:
    groups = [group.replace(",", " ").split() for group in re.split(r"[;()\[\]]", text.replace("−", "-"))]
    groups = [group for group in groups if group]
    if not groups or not all(
        len(group) in (2, 3) and all(re.fullmatch(r"[-+]?[0-9]{1,9}", word) for word in group) for group in groups
    ):
        raise InputError("Write each pair as two carriers and a delay, with semicolons between pairs: -21,7,0; -7,21,0")
    pairs: Any = tuple((*map(int, group), 0)[:3] for group in groups)
    return PilotSignature(name=_OWN, pairs=pairs, period=period)


_TEST = Choice(
    "test",
    "Test",
    "pairs",
    {"pairs": "Pairs of pilots", "signs": "Their signs (m-sequence)"},
    buttons=True,
    help="Socheleau's test looks for pilots that copy one another. Its rival checks that their signs follow a shift "
    "register, from symbol to symbol.",
)
_SIGNATURE = Choice(
    "signature",
    "Signature",
    "best",
    {"best": "The best match", **{each.name: each.name for each in built_in_signatures()}, "own": "Your own…"},
    help="The signature whose pairs are drawn. A click on a row of “Signatures” chooses it too.",
)
_OWN_CONTROLS = (
    _Pairs("pairs", "Pairs (carrier, carrier, delay)", "-21,7,0; -7,21,0",
           help="The pilot on the first carrier comes again on the second, so many symbols later. Carrier 0 is the "
           "centre. Put semicolons between pairs."),
    Slider("period", "Period", 1, 1, 16, 1, unit="symbols", limits=(1, MAX_SIGNATURE_NUMBER),
           help="The symbols after which the pattern repeats: 1 for a comb."),
)  # fmt: skip
_SEARCH = Slider(
    "search_carriers", "Frequency search", None, 0, 16, 0.5, unit="carriers", empty="auto",
    help="How far either side of the centre to search. Raise it where the centre of the band is in doubt.",
)  # fmt: skip


class Pilots(CallingView):
    name, title = "pilots", "Pilots"
    summary = "Pilots copy one another and data don't, so their pattern tells apart systems that look alike."
    example = {"waveform": "wimax-mobile", "snr_db": 20, "timing_offset": 200}  # noqa: RUF012
    controls = (_TEST, _SIGNATURE, *_OWN_CONTROLS, _SEARCH)

    def shown_controls(self, options: Options) -> Sequence[Control]:
        if options["test"] == "signs":
            return (_TEST,)
        if options["signature"] == "own":
            return (_TEST, _SIGNATURE, *_OWN_CONTROLS, replace(_SEARCH, advanced=True))
        return (_TEST, _SIGNATURE, _SEARCH)

    def plan(self, subject: Subject, options: Options) -> tuple[Excerpt, Mapping[str, Call]]:
        excerpt = stretch_of(subject, _MOST_SAMPLES).excerpt
        if options["test"] == "signs":
            return excerpt, sign_calls(subject, excerpt)
        known = Known.of(excerpt)
        useful, prefix = known.ofdm_lengths()
        search = options["search_carriers"]
        shared = {
            "useful_samples": useful,
            "cp_samples": prefix,
            "sample_rate": excerpt.sample_rate,
            "bandwidth": known.bandwidth,
            "search_carriers": (0.5 if excerpt.truth else min(3, useful / 2)) if search is None else search,
            "false_alarm": subject.report.false_alarm,
        }
        is_own = options["signature"] == "own"
        calls = {} if is_own else {"built_in": Call(match_pilots, **shared)}
        if extra := (_signature(options["pairs"], options["period"]) if is_own else _scene_signature(subject)):
            calls["own"] = Call(match_pilots, signatures=(extra,), **shared)
            excerpt_import = "from ofdmcore import PilotSignature"
            excerpt = replace(excerpt, code=f"{excerpt_import}\n{excerpt.code}")
        return excerpt, calls

    def draw(self, subject: Subject, options: Options, result: Mapping[str, Any]) -> list[Block]:
        return sign_cards(result) if options["test"] == "signs" else self._pair_cards(subject, options, result)

    def _pair_cards(self, subject: Subject, options: Options, result: Mapping[str, PilotMatches]) -> list[Block]:
        tests = {test.signature.name: test for matches in result.values() for test in matches.tests}
        skipped = {name: why for matches in result.values() for name, why in matches.skipped.items()}
        others = [name for matches in result.values() for name in matches.other_spacing]
        ranked = sorted(tests.values(), key=lambda test: -test.statistic / test.threshold)
        best = next((test for test in ranked if test.detected and test.signature.name not in others), None)
        shown = tests.get(options["signature"]) or best or ranked[0]
        names = [each.name for each in built_in_signatures() if "built_in" in result]
        names += [name for name in tests if name not in names]
        signatures = tests_plot(
            "signatures",
            "Signatures",
            {name + " (untested)" * (name in skipped): tests.get(name) for name in names},
            other_spacing=others,
            y_label="Signature",
            help="A signature is found where it passes its threshold, which allows for the search. One that is never "
            "sent at this spacing stays grey. Click a row to see its pairs, or why it wasn't tested.",
            clickable=True,
            height=1.2,
        )
        grid = next(matches.grid for matches in result.values() if shown in matches.tests)
        stretch = stretch_of(subject, _MOST_SAMPLES)
        headline: Block = _facts(best, shown, stretch, len(grid.values))
        if refusals := abstention_notes({"The pilot test": next(iter(result.values()))}, "facts"):
            headline = refusals[0]
        elif why := skipped.get(options["signature"]):
            headline = Note("facts", "This signature can't be tested here", why)
        elif best is None and options["signature"] == "best":
            text = "The signal has other pilots or none, or is too weak or too short. You can try your own signature."
            links = {"Try mobile WiMAX": {**self.example, "view": self.name}}
            headline = Note("facts", "No known pilots were found", text, links=links)
        useful, _ = Known.of(stretch.excerpt).ofdm_lengths()
        return [
            headline,
            *doubt_notes([_BARELY] if isinstance(headline, Facts) and _is_narrow(best) else ()),
            signatures,
            _grid_plot(grid, shown),
            _pairs_plot(shown, len(grid.values)),
            _cost_plot(shown, useful, stretch.excerpt.rate_ratio),
        ]

    def clicked(self, key: str, x: float, y: float) -> None:
        if key == "signatures" and self.store.view_options(self.name)["signature"] != "own":
            names = dict(enumerate(each.name for each in built_in_signatures()))
            self.store.set_option("signature", names.get(round(-y), "best"))


def _scene_signature(subject: Subject) -> PilotSignature | None:
    """Pair the neighbouring pilots of a synthesised block, comb or circular pattern."""
    waveform, truth = subject.source.scene and subject.source.scene.waveform, subject.truth
    kind = getattr(waveform, "pilots", "none")
    if kind == "none" or truth is None or truth.pilot_mask is None or truth.carrier_numbers is None:
        return None
    period = 1 if kind == "comb" else getattr(waveform, "pilot_period", 1)
    rows = [truth.carrier_numbers[row].tolist() for row in truth.pilot_mask[:period]]
    pairs = {(p, q, 0) for row in rows for p, q in zip(row[::2], row[1::2], strict=False)}
    central = sorted(sorted(pairs), key=lambda pair: abs(pair[0]))[:_MOST_SCENE_PAIRS]
    return PilotSignature(name=_SCENE, pairs=tuple(sorted(central)), period=period) if pairs else None


def _is_narrow(best: PilotTest | None) -> bool:
    return best is not None and best.statistic < _CLEAR_MARGIN * best.threshold


def _facts(best: PilotTest | None, shown: PilotTest, stretch: Stretch, symbols: int) -> Facts:
    is_unchecked = best and best.signature.spacings_hz and stretch.excerpt.sample_rate is None
    label = "Pilots found, if the unknown rate fits" if is_unchecked else "Pilots found"
    items = [(label, best.signature.name + ", barely" * _is_narrow(best) if best else "None")]
    if shown is not best:
        items.append(("Shown", shown.signature.name))
    items += [
        ("Statistic / threshold", f"{shown.statistic:,.1f} / {shown.threshold:,.1f}"),
        ("Period", f"{shown.signature.period} symbol{'s' * (shown.signature.period > 1)}"),
        (f"Tested from sample {stretch.origin:,.0f}", f"{len(shown.pairs):,} pairs, {symbols:,} symbols"),
    ]
    return Facts("facts", "", items)


def _grid_plot(grid: Any, test: PilotTest) -> Plot:
    carriers = np.unique(test.pairs[:, :2])
    # A wide signal is cut to the tested pairs nearest its centre, so that single cells show.
    centre = carriers[np.abs(carriers).argmin()]
    kept = np.abs(grid.carriers - (centre if abs(centre) > _GRID_REACH else 0)) <= _GRID_REACH
    levels = power(grid.values[:_GRID_SYMBOLS, kept])
    levels = levels / (levels.mean() or 1)
    carriers = carriers[np.isin(carriers, grid.carriers[kept])]
    margin = 0.05 * len(levels) + 0.5
    layers: list[Layer] = [
        Image(np.arange(len(levels)), grid.carriers[kept], levels.T, label="Power", limits=(0, 2.5)),
        Points(np.full(len(carriers), -margin / 2 - 0.5), carriers, color="estimate", size=3, marker="square",
               label="Paired"),
    ]  # fmt: skip
    return Plot(
        "grid",
        "Time-frequency grid",
        layers,
        x_label="Symbol (number)",
        y_label="Subcarrier (number)",
        help="The power of the central subcarriers in the first symbols, over its mean. Boosted pilots are bright. The "
        "marks on the left are the carriers that the signature pairs.",
        x_range=(-margin - 0.5, len(levels) - 0.5),
        height=1.2,
    )


def _pairs_plot(test: PilotTest, symbols: int) -> Plot:
    count = len(test.pairs)
    chance = pair_correlation_by_chance(symbols - int(test.pairs[:, 2].min()), test.signature.period)
    named = range(0, count, 1 if count <= 6 else -(-count // 4))
    return Plot(
        "pairs",
        "Pair correlations",
        [Bars(np.arange(count), test.pair_correlations, color=0), Rule(y=chance, color="ink", label="Chance")],
        x_label="Pair (its two subcarriers)",
        y_label="Correlation (0 to 1)",
        help="How closely the second carrier of each pair copies the first. Pilots near 1, less what the noise takes, "
        "and data stay near chance.",
        x_ticks={index: "{}, {}".format(*test.pairs[index, :2]) for index in named},
        y_range=(0, 1.05),
    )


def _cost_plot(test: PilotTest, useful: float, rate_ratio: float) -> Plot:
    timings, carriers = test.timings / rate_ratio, test.frequencies * useful
    layers: list[Layer] = [
        Image(timings, carriers, test.cost.T / test.threshold, label="Statistic / threshold"),
        Points([test.timing_offset / rate_ratio], [test.frequency_offset * useful], color="estimate", marker="x"),
    ]
    return Plot(
        "search",
        "Search",
        layers,
        x_label="Timing (samples)",
        y_label="Offset (subcarriers)",
        help="The test needs no synchronisation. It tries these timings and CFOs, and keeps the best.",
    )

"""Several antennas: is there a space-time code, which one, and how many antennas send it?"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ofdmcore.detectors.space_time import MULTIPLEXING, detect_space_time_code, identify_space_time_code
from ofdmcore.estimators.antenna_count import estimate_antenna_count
from ofdmcore.features.antennas import read_antennas
from ofdmcore.features.space_time_codes import MAX_ANTENNAS, SPACE_TIME_CODES
from ofdmscope.blocks import Block, Facts, Note
from ofdmscope.controls import Choice, Slider
from ofdmscope.plots import Bars, Line, Plot, Points, Rule, frequency_scale
from ofdmscope.plots.layers import Layer
from ofdmscope.state.subject import Excerpt, Subject
from ofdmscope.views.answers import NO_ANSWER, abstention_notes, doubt_notes
from ofdmscope.views.base import NotApplicable, Options
from ofdmscope.views.calls import Call, CallingView, keywords_code
from ofdmscope.views.known import Known
from ofdmscope.views.marks import tests_plot

_MOST_SAMPLES, _MOST_SAMPLES_IN_ALL = 1 << 15, 1 << 19
_CODES = {"alamouti": "Alamouti", "rate-3/4": "Rate 3/4", "rate-1/2": "Rate 1/2"}
_NAMES = _CODES | {MULTIPLEXING: "None (multiplexing)"}
_TESTS = {"single": "Single", "prewhitened": "Prewhitened", "phase_aligned": "Phase-aligned"}
_DRAWN_CORRELATORS = 6


class Mimo(CallingView):
    name, title = "mimo", "MIMO"
    summary = "A space-time code sends each symbol again from another antenna. Independent streams never do."
    example = {  # noqa: RUF012
        "waveform": "mimo",
        "receive_antennas": 4,
        "profile": "exponential",
        "paths": 1,
        "snr_db": 15,
        "sample_count": 16_384,
    }
    controls = (
        Choice("code", "Code to test", "auto", {"auto": "The one found", **_CODES},
               help="The code whose correlators and tests are drawn. With none found, it is Alamouti's."),
        Slider("frequency_offset", "Offset to remove", None, -0.05, 0.05, 0.0001, unit="cycles/sample", empty="auto",
               limits=(-0.5, 0.5), advanced=True,
               help="The CFO: the tests need the carrier at exactly 0 Hz. Auto is a scene's own, or as measured."),
    )  # fmt: skip

    def plan(self, subject: Subject, options: Options) -> tuple[Excerpt, Mapping[str, Call]]:
        excerpt = _antennas(subject, options)
        calls = {"count": Call(estimate_antenna_count)}
        if (period := _symbol_samples(excerpt)) is None:
            return excerpt, calls
        shared: dict[str, Any] = {"samples_per_symbol": period, "false_alarm": subject.report.false_alarm}
        calls["choice"] = Call(identify_space_time_code, **shared)
        code = options["code"] if options["code"] in _CODES else calls["choice"].run(subject, excerpt, {}).code
        shared["code"] = code = code if code in _CODES else "alamouti"
        calls |= {name: Call(detect_space_time_code, **shared, method=name) for name in ("single", "prewhitened")}
        truth = subject.truth
        if truth and truth.transmit_antennas == SPACE_TIME_CODES[code].antennas:
            channel = truth.path_gains.sum(axis=2).astype(complex).round(4)
            calls["phase_aligned"] = Call(detect_space_time_code, **shared, method="phase_aligned", channel=channel)
        return excerpt, calls

    def draw(self, subject: Subject, options: Options, result: Any) -> list[Block]:
        count, truth = result["count"], subject.truth
        choice = result.get("choice")
        items = [("Space-time code", NO_ANSWER if choice.abstention else _NAMES[choice.code])] if choice else []
        counted = "Transmit antennas" if "choice" in result else "Transmit antennas and echoes"
        number = f"{count.transmit_antennas}{' or more' * count.is_lower_bound}"
        items.append((counted, NO_ANSWER if count.abstention else number))
        items.append(("Receive antennas", str(len(count.eigenvalues))))
        if truth:
            items.append(("Truth", f"{_NAMES.get(truth.code or '', 'No code')}, {truth.transmit_antennas} sending"))
        facts: list[Block] = [
            Facts("facts", "", items),
            *abstention_notes({"The code tests": choice, "The antenna count": count}),
        ]
        if subject.signal and not (count.abstention or count.transmit_antennas):
            text = (
                "The analysis finds a signal, so one antenna at least sends. These channels may not be antennas that "
            )
            facts += doubt_notes([text + "hear it together, or may be too few for its transmitters."])
        if "choice" not in result:
            text = (
                "They look for a code across the symbols of a single carrier, and this signal is sent in blocks. The "
                "count checks for echoes and unequal noise, but takes a faint or long echo for a transmitter."
            )
            links = {"Try an example where they do": {**self.example, "view": self.name}}
            note = Note("elsewhere", "The code tests don't apply here", text, links=links)
            return [*facts, _eigenvalue_plot(count, 6), _description_plot(count), note]
        test = result["prewhitened"]
        tests = {label: result.get(name) for name, label in _TESTS.items()}
        tests |= {f"{_CODES[each.code]}?": each for each in result["choice"].tests}
        rows = dict(
            (label, each) if each and not each.abstention else (f"{label} (n/a)", None) for label, each in tests.items()
        )
        about = (
            "Above, three tests of one code: its best correlator, all of them whitened, and their sum in phase, which "
            "needs a scene's channel with as many transmitters as the code. Below, each code's test: the longest "
            "that passes is the answer."
        )
        return [
            *facts,
            _spectra_plot(test, subject.recording.sample_rate),
            _correlator_plot(test),
            tests_plot("tests", f"Tests for {_CODES[test.code]}, and which code", rows, help=about, columns=7),
            _eigenvalue_plot(count, 5),
        ]


def _antennas(subject: Subject, options: Options) -> Excerpt:
    """Return a row for each channel, unfiltered, since the antenna count needs white noise."""
    recording, signal, truth = subject.recording, subject.signal, subject.truth
    if recording.channel_count < 2:
        raise NotApplicable("These methods compare receive antennas, and this signal has only one channel.")
    antennas = min(recording.channel_count, MAX_ANTENNAS)
    start, stop = subject.selection.span or (0, len(recording))
    if signal and not truth:
        spans = signal.bursts or [(signal.start_sample, signal.stop_sample)]
        start, stop = max(spans, key=lambda span: span[1] - span[0])
    count = min(stop - start, _MOST_SAMPLES, _MOST_SAMPLES_IN_ALL // antennas)
    offset = options["frequency_offset"]
    if offset is None and truth:
        offset = truth.center_offset + truth.frequency_offset
    elif offset is None and signal and signal.verdict == "single_carrier":
        offset = signal.frequency_offset
    settings: dict[str, Any] = {"antennas": antennas, "frequency_offset": float(offset or 0)}
    samples = read_antennas(recording, start, count, **settings)
    code = "from ofdmcore.features.antennas import read_antennas\n"
    code += f"samples = read_antennas(recording, {start}, {count}, {keywords_code(settings)})"
    lengths = (signal.useful_samples, signal.cp_samples, signal.symbol_samples) if signal else (None, None, None)
    return Excerpt(samples, code, 1.0, recording.sample_rate, 1.0, *lengths, truth, subject.has_assumed_lengths)


def _symbol_samples(excerpt: Excerpt) -> float | None:
    """Return None for a signal sent in blocks, such as OFDM."""
    known = Known.of(excerpt)
    return None if known.useful_samples else max(known.symbol_samples or 1.0, 1.0)


def _spectra_plot(test: Any, sample_rate: float | None) -> Plot:
    strongest = int(np.abs(test.correlations).argmax())
    top = min(3.2 * test.cycle_frequency, 1.0)
    scale, shown = frequency_scale(sample_rate, top), test.cycle_frequencies <= top
    layers: list[Layer] = [
        Line(scale(test.cycle_frequencies[shown]), test.spectra[strongest, shown], color=0, width=1),
        Rule(x=scale(test.cycle_frequency), color="muted", dash="dotted", label="Block rate"),
    ]
    return Plot(
        "spectrum",
        f"Spectrum of {test.correlators[strongest]}",
        layers,
        x_label=scale.label("Cycle frequency"),
        y_label="Magnitude (power 1)",
        help="The spectrum of the strongest product between antennas, where rᵢ(k) is antenna i at symbol k. A code "
        "puts a line at the rate of its blocks.",
        columns=7,
    )


def _correlator_plot(test: Any) -> Plot:
    heights = np.abs(test.correlations)
    order = np.argsort(-heights, kind="stable")[:_DRAWN_CORRELATORS]
    layers: list[Layer] = [Line([0, heights[at]], [-row] * 2, color=0, width=9) for row, at in enumerate(order)]
    return Plot(
        "correlators",
        "Correlators",
        layers,
        x_label="Line (power 1)",
        y_label="Product",
        help=f"The highest lines at the block rate, among the {len(heights)} tested products that this code makes "
        "cyclic (Shi's Theorems 1 and 2). Their heights depend on the channel.",
        x_range=(0, 1.1 * max(float(heights.max()), 0.1)),
        y_range=(0.4 - len(order), 0.6),
        y_ticks={-float(row): str(test.correlators[at]) for row, at in enumerate(order)},
        columns=5,
    )


def _numbered(count: int, first: int) -> dict[float, str]:
    return {number: str(number) for number in range(first, first + count, -(-count // 8))}


def _eigenvalue_plot(count: Any, columns: int) -> Plot:
    numbers, found = np.arange(1, len(count.eigenvalues) + 1), count.transmit_antennas
    values = 10 * np.log10(count.eigenvalues / count.noise_level)
    layers: list[Layer] = [
        Bars(numbers[:found], values[:found], color="estimate", label="Signal"),
        Points(numbers[found:], values[found:], color="muted", label="Noise"),
    ]
    return Plot(
        "eigenvalues",
        "Antenna count",
        layers,
        x_label="Eigenvalue (number)",
        y_label="Over the noise (dB)",
        help="Each transmitter lifts one eigenvalue of the antennas' covariance above the noise. The count takes the "
        "split with the shortest description, and needs more receivers than transmitters.",
        x_ticks=_numbered(len(values), 1),
        x_range=(0.4, len(values) + 0.6),
        y_range=(min(1.2 * float(values[-1]), 0) - 1, max(1.1 * float(values[0]), 3)),
        columns=columns,
    )


def _description_plot(count: Any) -> Plot:
    lengths, found = count.description_lengths, count.transmit_antennas
    layers: list[Layer] = [
        Line(np.arange(len(lengths)), lengths, color=0),
        Points([found], [lengths[found]], color="estimate"),
    ]
    return Plot(
        "lengths",
        "Description length",
        layers,
        x_label="Transmit antennas (number)",
        y_label="Length (nats)",
        help="What it costs to describe the samples with so many transmitters. The lowest is the count.",
        x_ticks=_numbered(len(lengths), 0),
        y_log=True,
    )

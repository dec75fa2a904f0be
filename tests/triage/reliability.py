"""Confidence against the share right: python -m tests.triage.reliability OUT.svg CAPTURES [NAME=FOLDER,FOLDER ...]

The first series is of random synthesised captures that the weights were not trained on. Each further one is of the
recordings in some folders with manifests.
"""

import json
import sys
from pathlib import Path

import numpy as np

from ofdmcore import analyze, load
from ofdmcore.experiments import Axis, Experiment, ExperimentResult
from ofdmcore.experiments.calibration.captures import draw_capture
from ofdmcore.experiments.calibration.cases import figures_hold, is_noise, true_band
from ofdmcore.experiments.summary import summarise
from ofdmcore.parallel import parallel_map
from ofdmcore.triage.decision import SPECIAL_CASES
from ofdmcore.triage.survey.regions import overlap
from ofdmscope.figures import figure_svg

SEED = 2
EDGES = (0.75, 0.85, 0.93, 0.98, 1.0)
MIDDLES = (0.8, 0.89, 0.955, 0.99)
STATED = ("kind", "useful_samples", "symbol_samples", "cp_ratio", "modulation")


def claims(report):
    """Tones are left out, since the truth doesn't list a receiver's spurs."""
    return [s for s in report.signals if s.confidence and s.verdict != "undetermined" and s.kind != "tone"]


def synthesised(index):
    drawn = draw_capture(np.random.default_rng((SEED, index)))
    report = analyze(drawn.samples, drawn.sample_rate, band=(0, 0.5) if drawn.is_real else None)

    def holds(signal):
        band = signal.center_offset - signal.bandwidth / 2, signal.center_offset + signal.bandwidth / 2
        if signal.verdict == "noise":
            return is_noise(band, drawn.truths)
        figures = {name: getattr(signal, name) for name in STATED if getattr(signal, name) is not None}
        near = [truth for truth in drawn.truths if overlap(band, true_band(truth)) > 0]
        return any(truth.verdict == signal.verdict and figures_hold(figures, truth) for truth in near)

    return [(signal.confidence, holds(signal)) for signal in claims(report)]


def fits_label(signal, label):
    def near(value, truths, share):
        return value is None or truths == [None] or any(abs(value / truth - 1) <= share for truth in truths)

    kinds = {signal.kind, *SPECIAL_CASES.get(signal.kind, ())}
    return (
        signal.verdict in label["verdicts"]
        and (signal.kind is None or bool(kinds & set(label.get("kinds", kinds))))
        and signal.modulation in (None, *label.get("modulations", [signal.modulation]))
        and near(signal.subcarrier_spacing_hz, [label.get("subcarrier_spacing_hz")], 0.01)
        and near(signal.cp_ratio, label.get("cp_ratios", [None]), 0.15)
        and near(signal.symbol_rate_hz, [label.get("symbol_rate_hz")], 0.01)
        and near(signal.symbol_samples, label.get("symbol_samples", [None]), 0.1)
    )


def recorded(job):
    folder, index = job
    entry = json.loads(Path(folder, "manifest.json").read_text())[index]
    expect, found = entry["expect"], claims(analyze(load(Path(folder, entry["file"]), **entry["load"])))
    labels = [expect, *expect.get("also", []), *expect.get("others", [])]
    outcomes = [(signal.confidence, any(fits_label(signal, label) for label in labels)) for signal in found]
    # Where other signals are known to be there but are not labelled, only a match can be judged.
    is_open = expect.get("other_signals_present") and "others" not in expect
    return ([outcome for outcome in outcomes if outcome[1]] or outcomes[:1]) if is_open else outcomes


def curve(name, judge, items):
    confidences, rights = np.array([claim for _, found in parallel_map(judge, items) for claim in found]).T
    bins = np.digitize(confidences, EDGES) - 1
    return summarise(name, np.where(bins == np.arange(len(MIDDLES))[:, None], rights, np.nan), "proportion")


def main(out, count, *named_folders):
    from tests.triage import reliability  # Workers can't import what is run as a script.

    curves = [curve("Synthesised", reliability.synthesised, range(int(count)))]
    for name, _, folders in (each.partition("=") for each in named_folders):
        sizes = {each: len(json.loads(Path(each, "manifest.json").read_text())) for each in folders.split(",")}
        curves.append(
            curve(name, reliability.recorded, [(each, at) for each, size in sizes.items() for at in range(size)])
        )
    experiment = Experiment(
        name="triage-reliability",
        title="The share of statements that are right, by their stated confidence",
        claim="A calibrated confidence lies on the diagonal.",
        axis=Axis("Stated confidence", MIDDLES),
        series=tuple(each.name for each in curves),
        quantity="Share right",
        trial=synthesised,
    )
    result = ExperimentResult(
        experiment=experiment, seed=SEED, trials=int(count), share_done=1.0, curves=tuple(curves),
        theory={"Calibrated": np.array(MIDDLES)},
    )  # fmt: skip
    Path(out).write_text(figure_svg(result, sample=f"{count} synthesised captures"), encoding="utf-8")
    Path(out).with_suffix(".csv").write_text(result.to_csv(), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])

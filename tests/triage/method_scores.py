"""Each method's score on recordings: python -m tests.triage.method_scores FOLDER [FOLDER ...]

It takes the OFDM recordings of the folders' manifests that `analyze` gets right, and the strongest signal of those that
hold no OFDM, and prints the table of docs/methods/comparing.md. A length is right within 1 % of the label's.
"""

import json
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from ofdmcore import analyze, compare_methods, load


def is_near(length, truth):
    return length is not None and abs(length / truth - 1) <= 0.01


def labelled_signals(folder):
    """Yield the name, the true verdicts, the true useful length and the signal of each OFDM recording that is right."""
    for entry in json.loads((folder / "manifest.json").read_text()):
        expect = entry["expect"]
        if expect["class"] == "ofdm" and expect.get("subcarrier_spacing_hz"):
            report = analyze(load(folder / entry["file"], **entry["load"]))
            truth = report.sample_rate_hz / expect["subcarrier_spacing_hz"]
            right = (s for s in report.signals if s.verdict in expect["verdicts"] and is_near(s.useful_samples, truth))
            if signal := next(right, None):
                # As in `compare_methods`: a test of the samples' law doesn't look for a single carrier's prefix.
                also = ["single_carrier"] if "cp_single_carrier" in expect["verdicts"] else []
                yield entry["file"], expect["verdicts"] + also, truth, signal


def other_signals(folder):
    """Yield the name, the true verdicts and the first signal of each recording without OFDM."""
    for entry in json.loads((folder / "manifest.json").read_text()):
        if entry["expect"]["class"] != "ofdm":
            signals = analyze(load(folder / entry["file"], **entry["load"])).signals
            if signal := next((each for each in signals if each.baseband), None):
                yield entry["file"], entry["expect"]["verdicts"], signal


def score_others(folders, scores):
    others = lengths = 0
    for name, verdicts, signal in (each for folder in folders for each in other_signals(folder)):
        others += 1
        for row in compare_methods(signal).rows:
            outcome = "abstains" if row.abstention else "verdict" if row.verdict in verdicts else "wrong verdict"
            scores[row.method][f"other {outcome}"] += 1
            if row.useful_samples:
                lengths += 1
                print(f"{name}: {row.method} gives a length, and there is none", file=sys.stderr)
    print(f"{others} recordings without OFDM get {lengths} lengths.\n")


def main(folders):
    scores, stated, seconds = defaultdict(Counter), [], []
    score_others(folders, scores)
    for name, verdicts, truth, signal in (each for folder in folders for each in labelled_signals(folder)):
        began = time.process_time()
        rows = compare_methods(signal).rows
        seconds.append(time.process_time() - began)
        stated.append(sum(row.useful_samples is not None for row in rows))
        for row in rows:
            score = scores[row.method]
            score["abstains" if row.abstention else "verdict" if row.verdict in verdicts else "wrong verdict"] += 1
            if row.useful_samples:
                score["length" if is_near(row.useful_samples, truth) else "wrong length"] += 1
                if not is_near(row.useful_samples, truth):
                    print(f"{name}: {row.method} gives {row.useful_samples / truth:.3f} of the length", file=sys.stderr)
    verdicts = ("verdict", "wrong verdict", "abstains")
    columns = ("length", "wrong length"), verdicts, [f"other {key}" for key in verdicts]
    print("| Method | Lengths right/wrong | Verdicts right/wrong/none | The same without OFDM |\n|---|---|---|---|")
    for method, score in scores.items():
        print(f"| `{method}` | {' | '.join('/'.join(str(score[key]) for key in keys) for keys in columns)} |")
    wrong = sum(score["wrong length"] for score in scores.values())
    print(f"\n{len(stated)} recordings. {wrong} of {sum(stated)} lengths are wrong. The median recording gets")
    print(f"{np.median(stated):g} lengths, in {np.median(seconds):.2f} s of CPU (at most {max(seconds):.1f} s).")


if __name__ == "__main__":
    main([Path(each) for each in sys.argv[1:]])

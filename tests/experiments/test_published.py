"""The files in assets/experiments match the experiments that they come from."""

import csv
from pathlib import Path

import pytest

from ofdmcore.experiments import find_experiments

FOLDER = Path(__file__).parents[2] / "assets/experiments"
PAPERS = ("bouzegzi", "cheng", "false-alarm", "li", "shi", "socheleau")


@pytest.mark.parametrize("paper", PAPERS)
def test_every_series_is_published_at_every_point(paper):
    for experiment in find_experiments(paper):
        rows = list(csv.DictReader((FOLDER / f"{experiment.name}.csv").read_text(encoding="utf-8").splitlines()))
        published = {(row[experiment.axis.label], row["series"]) for row in rows if row["measure"] != "theory"}
        wanted = {(str(value), series) for value in experiment.axis.values for series in experiment.series}
        assert published == wanted, experiment.name


def test_bouzegzis_figures_have_200_trials_a_point():
    for experiment in find_experiments("bouzegzi"):
        rows = csv.DictReader((FOLDER / f"{experiment.name}.csv").read_text(encoding="utf-8").splitlines())
        assert min(int(row["trials"]) for row in rows if row["measure"] != "theory") >= 200, experiment.name

import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from ofdmcore.experiments import Axis, find_experiments, run_experiment, stream_experiment
from ofdmscope.cli import main
from ofdmscope.figures import figure_svg, read_result
from tests.experiments.test_framework import COINS


def reproduce(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["reproduce", *map(str, arguments)])
    return stopped.value.code


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_a_paper_gives_a_figure_and_a_table_for_each_experiment(tmp_path):
    assert reproduce("cheng", "--trials", 2, "--out", tmp_path / "new") == 0
    assert len(list((tmp_path / "new").iterdir())) == 8
    assert {"SNR (dB)", "Bound, corrected"} <= set(texts((tmp_path / "new/cheng-fig3.svg").read_bytes()))
    rows = list(csv.DictReader((tmp_path / "new/cheng-fig4.csv").read_text().splitlines()))
    assert len(rows) == 24 and {row["trials"] for row in rows} == {"2"}
    curves = run_experiment(find_experiments("cheng-fig4")[0], trials=2).curves
    expected = [value for curve in curves for value in curve.value]
    assert [float(row["value"]) for row in rows] == pytest.approx(expected, rel=1e-5)


def test_two_jobs_write_what_one_does(tmp_path):
    for jobs in (1, 2):
        assert reproduce("li-fig5", "--trials", 3, "--seed", 5, "--jobs", jobs, "--out", tmp_path / str(jobs)) == 0
    assert (tmp_path / "1/li-fig5.csv").read_bytes() == (tmp_path / "2/li-fig5.csv").read_bytes()


def test_nothing_is_replaced_unasked(tmp_path, capsys):
    kept = tmp_path / "li-fig2a.csv"
    kept.write_text("mine")
    assert reproduce("li-fig2a", "--trials", 1, "--out", tmp_path) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "mine"
    assert reproduce("li-fig2a", "--trials", 1, "--out", tmp_path, "--overwrite") == 0
    assert kept.read_text() != "mine"


@pytest.mark.parametrize(
    ("arguments", "mend"), [(["li-fig9"], "li-fig7"), (["lee"], "cheng"), (["--trials", 0], "between")]
)
def test_bad_input_gets_a_mend_and_writes_nothing(tmp_path, capsys, arguments, mend):
    assert reproduce(*arguments, "--out", tmp_path / "new") == 2
    assert mend in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_list_names_each_experiment_once(capsys):
    assert reproduce("--list") == 0
    names = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert len(names) == len(set(names)) == len(find_experiments())
    assert {"bouzegzi", "cheng", "li", "shi", "socheleau"} <= {name.split("-")[0] for name in names}


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [(0.2, 0.7), (0.7,)])
def test_figures_of_unfinished_runs_are_well_formed_and_keep_text_as_text(values, log):
    experiment = replace(COINS, title="<b> & co", axis=Axis("Chance", values, log=log), log=log)
    for result in stream_experiment(experiment, trials=2, interval=0):
        svg = figure_svg(result)
        assert "<b> & co" in texts(svg) and "nan" not in svg


def test_a_confidence_band_has_the_colour_of_its_curve():
    svg = figure_svg(run_experiment(find_experiments("cheng-fig4")[0], trials=3))
    bands = set(re.findall(r"fill: (#\w+); fill-opacity: 0.2", svg))
    assert len(bands) > 1 and bands <= set(re.findall(r"fill: none; stroke: (#\w+)", svg))


def test_a_table_shows_values_and_theory():
    experiment = replace(COINS, axis=Axis("Coin", ("0.25",)), trial=lambda *_: {"heads": 3.0}, measure="mean")
    assert texts(figure_svg(run_experiment(experiment, trials=2)))[4:8] == ["0.25", "3 ± 0", "–", "0.25"]


def test_a_figure_is_redrawn_from_its_csv_alone(tmp_path, capsys):
    assert reproduce("--redraw", "--out", tmp_path) == 2
    assert "holds no CSV" in capsys.readouterr().err
    assert reproduce("cheng-fig3", "--trials", 2, "--seed", 4, "--out", tmp_path) == 0
    figure, table = tmp_path / "cheng-fig3.svg", tmp_path / "cheng-fig3.csv"
    first, numbers = figure.read_bytes(), table.read_text("utf-8")
    figure.write_text("mine")
    assert reproduce("--redraw", "--out", tmp_path) == 2 and figure.read_text() == "mine"
    (tmp_path / "stray.csv").touch()
    assert reproduce("--redraw", "--out", tmp_path, "--overwrite") == 0
    assert "stray.csv is not drawn" in capsys.readouterr().err
    assert texts(figure.read_bytes()) == texts(first) and table.read_text("utf-8") == numbers
    again = read_result(table, *find_experiments("cheng-fig3")).to_csv()
    assert [row[1:] for row in csv.reader(again.splitlines())] == [row[1:] for row in csv.reader(numbers.splitlines())]


@pytest.mark.parametrize(("text", "mend"), [("", "not a CSV"), ("a,b\n1", "not a CSV"), ("x,schema\n1,99", "newer")])
def test_a_damaged_csv_is_not_drawn(tmp_path, capsys, text, mend):
    (tmp_path / "li-fig5.csv").write_text(text)
    assert reproduce("--redraw", "--out", tmp_path) == 2
    assert mend in capsys.readouterr().err and not (tmp_path / "li-fig5.svg").exists()

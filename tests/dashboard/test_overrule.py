"""Overruling the verdict, choosing its methods and taking a signal away, without a browser."""

import json
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest

import ofdmcore
from ofdmcore.io import write_sigmf
from ofdmcore.synth import Scene, synthesize
from ofdmscope.lessons import load_lessons
from ofdmscope.lessons.checks import link_problems
from ofdmscope.plotting import plot
from ofdmscope.views.known import Known
from tests.dashboard.driving import Driver

SHORT = {"sample_count": 4096}


def link_of(driver):
    return dict(parse_qsl(driver.panel("query")))


def assumed(signal):
    return {each.name: each.value for each in signal.assumed}


def copied_signal(driver):
    driver.send("python")
    exec(driver.told[-1]["code"], namespace := {})
    return namespace["signal"]


def test_assumptions_come_before_a_scene_s_truth_and_reach_the_link_the_reports_and_python():
    driver = Driver(SHORT, sample_rate=1.92e6, view="synchronisation")
    driver.set("assume.useful_samples", "100")
    driver.set("assume.subcarrier_spacing_hz", "15k")
    driver.set("assume.cp_ratio", "1/8")
    assert assumed(driver.signal) == {"subcarrier_spacing_hz": 15e3, "cp_ratio": 0.125}
    known = Known.of(driver.engine.subject.excerpt(1))
    assert (*known.ofdm_lengths(), known.word) == (128, 16, "Assumed")
    verdict = driver.panel("verdict")
    assert verdict["headline"] == ["OFDM", "15 kHz spacing, prefix 12 % (assumed, not borne out)"]
    assert [row["is_borne_out"] for row in verdict["overrule"]["assumed"]] == [True, False]
    assert ["Prefix", "12.5 %, assumed and not borne out", "25.0"] in [
        [name, estimate, truth.split()[0] if truth else ""] for name, estimate, truth in verdict["rows"]
    ]

    assert link_of(driver)["assume.cp_ratio"] == "1/8"
    assert Driver(link_of(driver)).store.premises == driver.store.premises
    assert assumed(copied_signal(driver)) == assumed(driver.signal) and "cp_samples=16" in driver.told[-1]["code"]
    driver.send("export", name="json")
    direct = ofdmcore.analyze(driver.engine.subject.recording, assume=assumed(driver.signal))
    assert json.loads(driver.told[-1]["text"]) == direct.to_dict()
    driver.send("export", name="html")
    assert "cp_ratio=1/8: NOT borne out" in driver.told[-1]["text"]


def test_a_bad_value_changes_nothing_and_a_contradicted_one_gives_way():
    driver = Driver(SHORT | {"assume.useful_samples": 128})
    for name, value in (("cp_ratio", "many"), ("useful_samples", 4000), ("colour", 1), ("standard", "gsm")):
        driver.set(f"assume.{name}", value)
        assert driver.store.message and assumed(driver.signal) == {"useful_samples": 128}
    driver.set("assume.kind", "fm")
    assert "useful_samples=128" in driver.store.message and assumed(driver.signal) == {"kind": "fm"}
    assert driver.panel("verdict")["headline"] == ["Other signal (FM)", "(assumed, not borne out)"]
    driver.set("waveform", "noise")
    assert not driver.signal.assumed


@pytest.mark.parametrize("bad", [{"assume.useful_samples": 4000}, {"assume.kind": "x"}, {"methods": "x"}], ids=str)
def test_a_link_keeps_its_scene_when_its_premises_are_of_no_use(bad):
    driver = Driver(SHORT | bad)
    assert driver.store.message and link_of(driver) == {"sample_count": "4096"}


def test_any_signal_can_be_overruled_and_keeps_its_label_its_neighbours_and_its_assumptions():
    driver = Driver(neighbours=1, view="demodulation")
    before = driver.engine.subject.report.signals
    index = [signal.verdict for signal in before].index("single_carrier")
    assert index > 0
    driver.send("signal", number=index + 1)
    driver.store.remark(driver.engine.subject.remark_on(driver.signal), label="mine")
    driver.set("assume.modulation", "qpsk")
    assert driver.signal.center_offset == pytest.approx(-0.38, abs=0.01)
    assert dict(driver.cards["facts"].items)["Modulation, assumed, not borne out"] == "QPSK"
    assert len(driver.cards["constellation"].layers[1].x) == 4
    assert driver.panel("verdict")["signals"][index] == "mine"
    assert copied_signal(driver).evm_percent == driver.signal.evm_percent > 20

    driver.send("signal", number=1)
    assert driver.signal is before[0] and not driver.panel("verdict")["overrule"]["is_set"]
    assert link_of(driver)["assume.signal"] == str(index + 1)
    for band, place in (("-0.48,-0.28", 0), ("", index)):
        driver.set("band", band)
        assert assumed(driver.engine.subject.report.signals[place]) == {"modulation": "qpsk"}
    driver.set("band", "0.3,0.46")
    assert not driver.store.premises.assumed


@pytest.mark.parametrize(
    ("view", "option", "expected"),
    [
        ("synchronisation", "useful_samples", {"useful_samples": 8}),
        ("pilots", "cp_samples", {"cp_samples": 8}),
        ("single_carrier", "samples_per_symbol", {"kind": "single_carrier", "symbol_samples": 8}),
        ("mimo", "samples_per_symbol", {"kind": "single_carrier", "symbol_samples": 8}),
    ],
)
def test_the_lengths_that_views_had_in_their_links_are_assumed(view, option, expected):
    driver = Driver({f"{view}.{option}": 8}, view=view, sample_count=2048)
    assert not driver.store.message and assumed(driver.signal) == expected
    assert f"{view}.{option}" not in [spec["name"] for spec in driver.panel("bar")["specs"]]


def test_a_lesson_s_slider_for_a_view_s_length_still_works():
    driver = Driver(SHORT, view="synchronisation")
    link = {"view": "synchronisation", "synchronisation.cp_samples": "32"}
    lesson = replace(next(iter(load_lessons(None).values())), link=link, controls=("synchronisation.cp_samples",))
    assert not list(link_problems(lesson, driver.visitor))
    driver.store.lesson = lesson
    driver.set("synchronisation.cp_samples", 32)
    (spec,) = driver.panel("lesson")["specs"]
    assert (spec["kind"], spec["value"], assumed(driver.signal)) == ("slider", "32", {"cp_samples": 32})


def test_plot_still_takes_a_view_s_lengths():
    samples = synthesize(Scene(sample_count=4096)).samples
    old = plot(samples, view="synchronisation", useful_samples=128, cp_samples=8).result["van_de_beek"]
    new = plot(samples, view="synchronisation", assume="useful_samples=128;cp_samples=8").result["van_de_beek"]
    assert len(old.timing_likelihood) == len(new.timing_likelihood)
    assert len(old.timing_likelihood) < len(
        plot(samples, view="synchronisation").result["van_de_beek"].timing_likelihood
    )


def test_a_few_symbols_give_a_constellation_and_an_open_eye(tmp_path):
    bits = np.repeat([1, -1, 1, 1, -1, -1, 1, -1], 200) * np.exp(0.02j * np.pi * np.arange(1600))
    noise = np.random.default_rng(0).normal(scale=0.05, size=3200).view(complex)
    write_sigmf(tmp_path / "few", bits + noise)
    link = {"file": "few.sigmf-meta", "assume.symbol_samples": 200, "assume.modulation": "bpsk"}
    cards = Driver(link, folder=tmp_path, view="demodulation").cards
    np.testing.assert_allclose(np.abs(cards["constellation"].layers[0].x), np.ones(8), atol=0.15)
    eye = cards["eye"].image
    middle = eye.values[:, len(eye.x) // 2]
    assert middle.any() and not middle[np.abs(eye.y) < 0.7].any()


def test_the_cursors_rate_can_be_assumed():
    link = {"traces.cursors": "100,424,0,0", "traces.symbols": 40, "samples_per_symbol": 8.1, "sample_count": 2048}
    driver = Driver(link, waveform="single_carrier", view="traces")
    driver.set(*driver.panel("bar")["cursors"]["assume"])
    assert assumed(driver.signal) == {"symbol_samples": 8.1} and driver.signal.assumed[0].is_borne_out


def test_the_chosen_methods_reach_the_link_the_reports_and_python():
    driver = Driver(SHORT, methods="folded")
    assert driver.engine.subject.report.methods == ("folded",) and link_of(driver)["methods"] == "folded"
    driver.send("export", name="html")
    assert "Rests on Folded prefix alone" in driver.told[-1]["text"]
    assert copied_signal(driver).reason == driver.signal.reason and "methods=['folded']" in driver.told[-1]["code"]
    driver.set("methods", [])
    assert driver.engine.subject.report.methods == () and "methods" not in link_of(driver)


def test_what_a_signal_cannot_give_is_refused_with_its_cause():
    driver = Driver(SHORT, waveform="noise")
    driver.send("export", name="symbols_csv")
    assert "no known symbol rate" in driver.store.message and not driver.told
    driver.send("audio", mode="", carrier="", bandwidth="", serial=7)
    assert "Choose a mode" in driver.told[-1]["audio"]["problem"] and driver.told[-1]["audio"]["serial"] == 7

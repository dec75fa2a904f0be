"""The Synchronisation, Pilots, Single carrier and MIMO views, against what was synthesised."""

import pytest

from ofdmcore.synth import Channel, Impairments, Mimo, Ofdm, Preset, Scene, SingleCarrier, synthesize
from ofdmscope.views import VIEWS
from tests.dashboard.driving import Driver
from tests.dashboard.test_views import data_of

PREAMBLE = {"view": "synchronisation", "synchronisation.method": "preamble"}


def served(tmp_path, scene, **link):
    """Open a scene as a file, so that the views have no truth and get its filtered baseband."""
    synthesize(scene).save(tmp_path / "capture")
    return Driver(link, folder=tmp_path, file="capture.sigmf-meta")


def figures(table):
    return {getattr(name, "text", name): [cell.value for cell in cells] for name, *cells in table.rows}


def assert_python_reproduces(driver):
    driver.send("python")
    exec(driver.told[-1]["code"], namespace := {})
    drawing = driver.engine.drawing
    assert data_of(drawing.view.draw(drawing.subject, drawing.options, namespace["result"])) == data_of(drawing.blocks)


def test_offsets_are_given_in_the_recordings_own_time_and_frequency(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    offsets = Impairments(timing_offset=200, frequency_offset=0.0004)
    scene = Scene(waveform=Ofdm(oversampling=8), impairments=offsets, center_offset=0.2, sample_rate=1e6)
    driver = served(tmp_path, scene, view="synchronisation")
    spacing, period = 1e6 / 512, 640
    for timing, frequency in figures(driver.cards["estimates"]).values():
        assert timing % period == pytest.approx(200, abs=8)
        assert frequency == pytest.approx((200_400 + spacing / 2) % spacing - spacing / 2, abs=0.02 * spacing)
    image, mark = driver.cards["likelihood"].layers
    row, column = divmod(image.values.argmax(), len(image.x))
    assert (image.x[column], image.y[row]) == pytest.approx((mark.x[0], mark.y[0]), abs=12)
    assert_python_reproduces(driver)


def test_every_packet_of_a_recording_is_found_by_its_preamble(tmp_path):
    offsets = Impairments(timing_offset=500, frequency_offset=0.002)
    scene = Scene(waveform=Preset(name="802.11a", oversampling=2), impairments=offsets)
    starts = [start for start, _ in synthesize(scene).truth.bursts]
    cards = served(tmp_path, scene, **PREAMBLE).cards
    assert cards["preambles"].layers[-1].x == pytest.approx(starts, abs=3)
    timing, frequency = figures(cards["estimates"])["Cheng, ML"]
    assert min(abs(timing - start) for start in starts) < 3
    assert frequency == pytest.approx(80e3, abs=2e3)


def test_without_a_preamble_there_is_no_estimate_but_an_example():
    driver = Driver(PREAMBLE)
    assert driver.cards["estimates"].title == "No such preamble shows"
    driver.send("link", key="estimates", index=0)
    rows = figures(driver.cards["estimates"])
    assert rows["Cheng, simplified"] == pytest.approx(rows["Truth"], rel=0.03)
    assert_python_reproduces(driver)


def test_the_chain_counts_subcarriers_only_where_chips_show():
    driver = Driver({"view": "synchronisation", "synchronisation.method": "chain"})
    assert figures(driver.cards["estimates"])["Estimate"][:4] == [
        None,
        None,
        *map(pytest.approx, (128, 32), (0.01,) * 2),
    ]
    driver.send("link", key="chips", index=0)
    assert figures(driver.cards["estimates"])["Estimate"][:4] == pytest.approx([2.5, 64, 160, 40], rel=1e-3)
    assert_python_reproduces(driver)


@pytest.mark.parametrize("pilots", ["block", "comb", "circular"])
def test_a_scenes_own_pilots_are_found(pilots):
    driver = Driver(view="pilots", pilots=pilots, sample_count=8192)
    assert dict(driver.cards["facts"].items)["Pilots found"] == "This scene's"


def test_a_users_signature_is_tested_and_a_bad_one_changes_nothing():
    driver = Driver({"pilots.signature": "own", "pilots.pairs": "(−16, 8, 0), (0 24)"}, view="pilots", pilots="comb")
    assert dict(driver.cards["facts"].items)["Pilots found"] == "Your own"
    assert min(driver.cards["pairs"].layers[0].y) > 0.9
    assert_python_reproduces(driver)
    for bad in ("1,2,3,4", "a,b", "5,5,0", "", "1,2,-1", "9" * 30 + ",1"):
        driver.set("pilots.pairs", bad)
        assert driver.store.message
        assert dict(driver.cards["facts"].items)["Pilots found"] == "Your own"
    driver.set("pilots.pairs", "-12,12,0")
    assert dict(driver.cards["facts"].items)["Pilots found"] == "None"


def test_a_click_shows_a_signature_or_why_it_is_untested():
    driver = Driver(view="pilots", waveform="802.11a", sample_count=8192)
    rows = {name: row for row, name in driver.cards["signatures"].y_ticks.items()}
    driver.send("click", key="signatures", numbers=[1, rows["802.11n/ac, 20 MHz"] + 0.2])
    facts = dict(driver.cards["facts"].items)
    assert (facts["Pilots found"], facts["Shown"]) == ("802.11a/g", "802.11n/ac, 20 MHz")
    driver.send("click", key="signatures", numbers=[1, rows["LTE downlink (untested)"]])
    assert "whole symbols" in driver.cards["facts"].text


def test_a_single_carrier_is_measured_off_centre_in_a_file(tmp_path):
    offsets = Impairments(timing_offset=5)
    scene = Scene(
        waveform=SingleCarrier(samples_per_symbol=12.5, roll_off=0.5), impairments=offsets, center_offset=-0.2
    )
    driver = served(tmp_path, scene)
    driver.send("evidence", test="symbol_rate_line")
    cards = driver.cards
    assert cards["rate"].layers[-1].x[0] == pytest.approx(80, rel=1e-3)
    assert cards["constellation"].title.startswith("QPSK")
    assert float(cards["roll_off"].title.split()[1]) == pytest.approx(0.5, abs=0.05)
    rows = figures(cards["offsets"])
    assert rows.pop("Full analysis")[1] == pytest.approx(-200e3, abs=100)
    for timing, frequency in rows.values():
        assert timing % 12.5 == pytest.approx(5, abs=0.5)
        assert frequency == pytest.approx(-200e3, abs=2e3)


def test_ofdm_is_not_led_to_the_single_carriers_estimators():
    driver = Driver(sample_count=8192)
    driver.send("evidence", test="symbol_rate_line")
    assert driver.store.view != "single_carrier"
    driver.send("view", name="single_carrier")
    assert "OFDM" in driver.cards["elsewhere"].text and "roll_off" not in driver.cards


@pytest.mark.parametrize(("code", "name"), [("rate-1/2", "Rate 1/2"), ("multiplexing", "None (multiplexing)")])
def test_the_code_is_named_once_the_offset_is_removed(code, name):
    driver = Driver(VIEWS["mimo"].example, view="mimo", code=code, frequency_offset=0.01, sample_count=8192)
    assert dict(driver.cards["facts"].items)["Space-time code"] == name
    assert_python_reproduces(driver)


def test_a_multichannel_file_shows_its_code_and_antennas(tmp_path):
    channel = Channel(profile="exponential", paths=1, receive_antennas=4)
    driver = served(tmp_path, Scene(waveform=Mimo(), channel=channel, sample_count=16_384), view="mimo")
    facts = dict(driver.cards["facts"].items)
    assert facts == {"Space-time code": "Alamouti", "Transmit antennas": "2", "Receive antennas": "4"}


@pytest.mark.parametrize(
    ("file", "rate", "name"),
    [
        ("dot11n_6.5mbps.dat", "20M", "802.11n/ac, 20 MHz"),
        ("f1890_s1.92_g0_0.16s.bin", "1.92M", "LTE downlink"),
    ],
)
def test_real_pilots_are_named(recordings, file, rate, name):
    driver = Driver(folder=recordings, file=file, sample_rate=rate, view="pilots")
    assert dict(driver.cards["facts"].items)["Pilots found"] == name


def test_the_pilots_signs_are_checked_off_centre_in_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = Scene(waveform=Preset(name="wimax-fixed", oversampling=2), center_offset=0.11, sample_count=24_000)
    driver = served(tmp_path, scene)
    driver.store.set_option("test", "signs", "pilots")
    driver.send("view", name="pilots")
    assert dict(driver.cards["facts"].items)["Sequence found"] == "Fixed WiMAX"
    assert driver.cards["checks"].layers[-1].y.mean() > 0.5
    assert_python_reproduces(driver)
    assert (
        Driver({"pilots.test": "signs"}, view="pilots", sample_count=8192).cards["facts"].title.startswith("No known")
    )

"""An analyst overrules a verdict, chooses its methods and takes signals away, on one recording."""

import json
import re
import wave
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import ofdmcore
from ofdmcore.io import write_sigmf
from ofdmcore.synth import Ofdm, Scene, SingleCarrier, synthesize
from tests.browser.driving import answered, card, export, headline, set_control, upload, visit
from tests.browser.test_screens import expect_legible

COUNT = 8192


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """At 192 kS/s about 145 MHz: OFDM in the middle, QPSK of 16 kBd 60 kHz down, and FM of 750 Hz 60 kHz up."""

    def made(waveform, offset):
        return synthesize(Scene(waveform=waveform, center_offset=offset, sample_count=COUNT, snr_db=None)).samples

    rng, time = np.random.default_rng(0), np.arange(COUNT) / 192e3
    hiss = np.convolve(rng.normal(size=COUNT), np.ones(24) / 5, "same")
    fm = np.exp(2j * np.pi * np.cumsum(60e3 + 4e3 * np.cos(2 * np.pi * 750 * time) + 1.5e3 * hiss) / 192e3)
    samples = made(Ofdm(carriers=32, oversampling=4), 0) + 0.4 * made(SingleCarrier(samples_per_symbol=12), -0.3125)
    samples = samples + 0.3 * fm + rng.normal(scale=0.03, size=2 * COUNT).view(complex)
    meta = write_sigmf(tmp_path_factory.mktemp("vhf") / "vhf", samples, sample_rate=192e3, center_frequency=145e6)
    return meta, meta.with_suffix(".sigmf-data")


def press(page, name):
    with answered(page):
        page.get_by_role("button", name=name).first.click()


def expect_in_link(page, name, value):
    expect(page).to_have_url(re.compile(rf"[?&]{re.escape(name)}={re.escape(value)}(&|$)"))


def test_overruling_and_taking_away(open_page, recording, tmp_path):
    page = open_page(viewport={"width": 1366, "height": 768})
    page.add_init_script(path=Path(__file__).with_name("legibility.js"))
    visit(page, "sample_count=100&view=demodulation")
    upload(page, *recording)
    signals, assumed = page.locator("button.signal"), page.locator("[data-test=assumed]")
    expect(signals.first).to_have_text(re.compile(r"OFDM, 1.5 kHz spacing.*\d\d %$"))
    expect(page.locator("[name='assume.kind']")).to_be_hidden()

    set_control(page, "assume.subcarrier_spacing_hz", "1.5k")
    set_control(page, "assume.cp_ratio", "1/8")
    expect(headline(page)).to_contain_text("prefix 12 % (assumed, not borne out)")
    expect(assumed).to_contain_text(re.compile(r"Spacing: 1.5 kHzBorne out, support \d\d %.*1/8Not borne out"))
    expect(page.locator("[name='assume.cp_ratio']")).to_be_focused()
    expect_in_link(page, "assume.cp_ratio", "1/8")
    for width, height in ((390, 664), (1920, 1080), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        expect_legible(page)
    press(page, "Try OFDM, 1.5 kHz spacing, prefix 25 %")
    expect(headline(page)).to_contain_text("prefix 25 % (assumed)")
    expect(card(page, "facts")).to_contain_text("QPSK")
    press(page, "Clear")
    expect(assumed).to_have_count(0)

    with answered(page):
        signals.filter(has_text="QPSK").click()
    set_control(page, "assume.modulation", "8psk")
    expect(card(page, "facts")).to_contain_text("assumed, not borne out8PSK")
    press(page, "Stop assuming")
    alone = ofdmcore.load(export(page, "Signal as SigMF", tmp_path))
    assert alone.center_frequency == pytest.approx(144.94e6, abs=1e3) and alone.sample_rate <= 64e3
    table = np.genfromtxt(export(page, "Soft symbols as CSV", tmp_path), delimiter=",", names=True)
    assert len(table) > 600 and np.median(np.abs(table["i"])) == pytest.approx(0.707, abs=0.03)
    with np.load(export(page, "Soft symbols as NumPy", tmp_path)) as arrays:
        np.testing.assert_allclose(arrays["values"].imag, table["q"], atol=1e-5)

    with answered(page):
        signals.filter(has_not_text=re.compile("QPSK|OFDM")).first.click()
    page.locator(".menu > summary").click()
    page.get_by_role("button", name="Audio…").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="FM", exact=True).click()
    expect(dialog.locator("audio")).to_have_js_property("readyState", 4)
    assert dialog.locator("audio").evaluate("audio => audio.duration") == pytest.approx(COUNT / 192e3, rel=0.05)
    with page.expect_download() as download:
        dialog.get_by_role("button", name="Save as WAV").click()
    assert re.fullmatch(r"vhf-signal-\d-fm.wav", download.value.suggested_filename)
    with wave.open(str(download.value.path())) as file:
        sound = np.frombuffer(file.readframes(file.getnframes()), np.int16)
    assert np.abs(np.fft.rfft(sound, 48_000)).argmax() == pytest.approx(750, abs=10)
    dialog.get_by_role("button", name="Close").click()

    page.get_by_text("Choose the methods").click()
    press(page, "Folded prefix")
    expect(page.locator("[data-test=methods]")).to_have_text("Rests on Folded prefix alone")
    expect(signals.filter(has_text="QPSK")).to_have_count(0)
    expect_in_link(page, "methods", "folded")
    assert json.loads(export(page, "JSON report", tmp_path).read_text(encoding="utf-8"))["methods"] == ["folded"]


def test_a_saved_row_opens_as_its_batch_read_it(page, server, tmp_path):
    batch = ofdmcore.Batch(server.folder, files=["qpsk.sigmf-meta"], datatype="cf32_le", swap_iq=True)
    list(batch.run(results := tmp_path / "rows.jsonl", jobs=1))
    visit(page, "sample_count=100&view=triage")
    upload(page, results)
    with answered(page):
        card(page, "recordings").get_by_text("qpsk.sigmf-meta").click()
    expect_in_link(page, "swap_iq", "1")
    assert dict(parse_qsl(urlsplit(page.url).query))["datatype"] == "cf32_le"

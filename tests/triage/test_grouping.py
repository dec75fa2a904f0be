"""Two readings of one emitter, from two regions of the survey, are listed once."""

from types import SimpleNamespace

import pytest

from ofdmcore.receivers.reading import Reading
from ofdmcore.triage.decision import Decision
from ofdmcore.triage.finding import Finding
from ofdmcore.triage.grouping import emitters_among

BASEBAND = SimpleNamespace(rate_ratio=1.0)
ROOT = SimpleNamespace(children=(), apart=False)


def finding(model, band, power, chance, **figures):
    verdict = "other" if model == "chirp" else "ofdm"
    reading = Reading(model, verdict, "", BASEBAND, [], kind=figures.get("kind"), figures=figures)
    decision = Decision(verdict, "", chance, chance, reading, figures)
    return Finding(decision, None, SimpleNamespace(tied=0.0), BASEBAND, band, band, power, [(0, 10_000)])


@pytest.mark.parametrize(("useful", "symbol", "count"), [(64.01, 80.94, 1), (64, 72, 2), (65.5, 81.9, 2)])
def test_a_period_that_is_a_sample_off_makes_no_second_signal(useful, symbol, count):
    one = finding("cp_ofdm", (-0.4, 0.4), 1.0, 0.96, useful_samples=64.0, symbol_samples=80.0)
    other = finding("cp_ofdm", (-0.4, 0.38), 0.9, 0.95, useful_samples=useful, symbol_samples=symbol)
    assert len(emitters_among([one, other], ROOT)) == count


@pytest.mark.parametrize(("model", "verdict"), [("zp_ofdm", "other"), ("cp_ofdm", "ofdm")])
def test_a_sure_chirp_overrules_subcarriers_in_a_slice_of_it_but_not_a_prefix(model, verdict):
    chirp = finding("chirp", (-0.13, 0.14), 0.93, 0.97, kind="chirp")
    blocks = finding(model, (0.01, 0.12), 0.58, 0.77, useful_samples=1024.0, symbol_samples=1024.0)
    assert [each.decision.verdict for each in emitters_among([chirp, blocks], ROOT)] == [verdict]

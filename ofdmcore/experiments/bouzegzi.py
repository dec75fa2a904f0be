"""Bouzegzi, Ciblat and Jallon (2010), section 5: how often each method finds the subcarrier spacing.

128 subcarriers with QPSK at 2 samples per chip, 20 symbols, a prefix of 1/32, and 10 paths over 3/4 of the prefix,
except where a figure sweeps one of these.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ofdmcore.arrays import ComplexArray
from ofdmcore.estimators.surfaces import METHODS, detect_subcarriers
from ofdmcore.estimators.surfaces.prefix import Fold, LagProducts
from ofdmcore.estimators.surfaces.scene import Trial, prepare_scene
from ofdmcore.estimators.surfaces.search import score_points
from ofdmcore.experiments.definition import Axis, Experiment
from ofdmcore.experiments.levels import LEVELS, alarms
from ofdmcore.features.cyclic import correlation_by_lag
from ofdmcore.synth import Channel, Impairments, Ofdm, Scene, synthesize

USEFUL_SAMPLES = 256
USEFUL_GRID = USEFUL_SAMPLES * np.arange(50, 200) / 100
CP_RATIOS = (1 / 4, 1 / 8, 1 / 16, 1 / 32)
_PLOTTED = ("autocorrelation", "cyclic", "kurtosis", "matched_filter", "gml")
_SNR = Axis("SNR (dB)", (-5, 0, 5, 10))
_CHANNEL_LENGTH = Axis("Longest delay over the prefix", (0, 0.5, 1, 2))
_PLAIN_SERIES = ("Share with the right spacing", "Height at the useful length", "Highest at another length")
_HARMONICS_SNR_DB = {4: -8, 8: -4, 16: 0, 32: 6}
_TARGETS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "GML, 0 dB": ("gml", 0.85, {"snr_db": 0}),
    "Matched filter, 0 dB": ("matched_filter", 0.7, {"snr_db": 0}),
    "Kurtosis, 5 dB": ("kurtosis", 0.95, {"snr_db": 5}),
    "Cyclic correlation, 10 dB": ("cyclic", 0.75, {"snr_db": 10}),
    "DML, 20 dB": ("dml", 0.8, {"snr_db": 20}),
    "GML, 5 dB, offsets and noise unknown": ("gml", 0.9, {"snr_db": 5, "blind": True}),
    "GML, 0 dB, offsets and noise unknown": ("gml", 0.6, {"snr_db": 0, "blind": True}),
}


def received(
    rng: np.random.Generator,
    *,
    snr_db: float,
    cp_ratio: float = 1 / 32,
    channel_share: float = 0.75,
    symbols: int = 20,
    delayed: bool = False,
    detuned: bool = False,
) -> tuple[ComplexArray, float]:
    """Draw one signal of the paper's set-up.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of every random draw.
    snr_db : float
        The SNR in band.
    cp_ratio : float
        The CP over the useful length.
    channel_share : float
        The longest delay over the CP. 0 gives one path.
    symbols : int
        The length, in OFDM symbols.
    delayed, detuned : bool
        Whether to draw a timing offset within a symbol, and a CFO within a spacing.

    Returns
    -------
    samples : ndarray of complex
        At a signal power of 1.
    noise_power : float
        Per sample.

    References
    ----------
    Bouzegzi, Ciblat and Jallon (2010), section 5.

    Examples
    --------
    >>> samples, noise_power = received(np.random.default_rng(0), snr_db=0)
    >>> len(samples), noise_power
    (5280, 2.0)
    """
    waveform = Ofdm(carriers=USEFUL_SAMPLES // 2, cp_ratio=cp_ratio, oversampling=2.0)
    longest_delay = channel_share * cp_ratio * USEFUL_SAMPLES
    made = synthesize(
        Scene(
            waveform=waveform,
            channel=Channel(profile="uniform", paths=10, max_delay=longest_delay) if longest_delay else Channel(),
            impairments=Impairments(
                timing_offset=delayed * rng.uniform(0, waveform.symbol_samples),
                frequency_offset=detuned * rng.uniform(0, 1 / USEFUL_SAMPLES),
            ),
            snr_db=snr_db,
            sample_count=round(symbols * waveform.symbol_samples),
            seed=int(rng.integers(2**31)),
        )
    )
    return made.samples, float(made.truth.noise_power or 0)


class GridSearch(LagProducts):
    """The paper's grid on one signal. It finds what `estimate_ofdm` would, but folds once for all methods."""

    def __init__(self, samples: ComplexArray, noise_power: float | None, cp_ratios: Sequence[float]) -> None:
        longest_symbol = USEFUL_GRID.max() * (1 + max(cp_ratios))
        super().__init__(prepare_scene(samples, longest_symbol, 0.5, noise_power, zero_padded=False))
        self._points = [Trial(length, length * ratio) for length in USEFUL_GRID.tolist() for ratio in cp_ratios]

    @cached_property
    def _grid_folds(self) -> list[Fold]:
        return list(super().folds(self._points))

    def folds(self, trials: Sequence[Trial]) -> Iterator[Fold]:
        """Yield the fold of each trial, and keep those of the grid."""
        return iter(self._grid_folds) if trials is self._points else super().folds(trials)

    def best_length(self, method: str, synchronized: bool, harmonics: int) -> float:
        """Return the useful length, in samples, at the method's best point."""
        if method == "cyclic":
            # Folds only give it the offsets, which no figure needs.
            return max(self._points, key=lambda point: self.cyclic(point, harmonics)).useful_samples
        losses = score_points(self, self._points, method, synchronized, harmonics).losses
        return self._points[np.nanargmin(losses)].useful_samples


def _outcomes(
    rng: np.random.Generator, methods: Sequence[str], *, blind: bool = False, harmonics: int = 10, **setup: Any
) -> dict[str, float]:
    """Run each method on one signal. ``blind`` draws both offsets and withholds the noise power."""
    setup |= {"delayed": True, "detuned": True} if blind else {}
    samples, noise_power = received(rng, **setup)
    ratios = CP_RATIOS if setup.get("cp_ratio", 1) else (*CP_RATIOS, 0)
    search = GridSearch(samples, None if blind else noise_power, ratios)
    synchronized = not (setup.get("delayed") or setup.get("detuned"))
    # The grid's neighbours of the truth are 1 % off, and count as wrong.
    return {
        METHODS[method].label: float(search.best_length(method, synchronized, harmonics) == USEFUL_SAMPLES)
        for method in methods
    }


def _sweep(
    value: float, rng: np.random.Generator, *, swept: str, methods: Sequence[str], **setup: Any
) -> dict[str, float]:
    swept_setup: dict[str, Any] = {swept: value}
    return _outcomes(rng, methods, **swept_setup, **setup)


def _figure(
    number: int, title: str, claim: str, axis: Axis, swept: str, methods: Sequence[str] = _PLOTTED, **setup: Any
) -> Experiment:
    return Experiment(
        name=f"bouzegzi-fig{number}",
        title=title,
        claim=claim,
        axis=axis,
        series=tuple(METHODS[method].label for method in methods),
        quantity="Share with the right spacing",
        trial=partial(_sweep, swept=swept, methods=methods, **setup),
    )


def _plain_autocorrelation(channel_share: float, rng: np.random.Generator) -> dict[str, float]:
    """Fig. 3 for the paper's own baseline: whole lags, with no filter to the band and no levelling."""
    samples, _ = received(rng, snr_db=10, cp_ratio=1 / 8, channel_share=channel_share)
    lags = USEFUL_GRID.astype(int)
    heights = correlation_by_lag(samples, max_lag=int(lags[-1])).magnitude[lags]
    peak, rival = heights[lags == USEFUL_SAMPLES].max(), heights[lags != USEFUL_SAMPLES].max()
    return dict(zip(_PLAIN_SERIES, (peak > rival, peak, rival), strict=True))


def _harmonics_label(divisor: int) -> str:
    return f"Prefix 1/{divisor}, {_HARMONICS_SNR_DB[divisor]} dB"


def _harmonics_trial(harmonics: int, rng: np.random.Generator) -> dict[str, float]:
    return {
        _harmonics_label(divisor): outcome
        for divisor, snr_db in _HARMONICS_SNR_DB.items()
        for outcome in _outcomes(rng, ["cyclic"], harmonics=harmonics, snr_db=snr_db, cp_ratio=1 / divisor).values()
    }


def _target_trial(row: str, rng: np.random.Generator) -> dict[str, float]:
    method, _, setup = _TARGETS[row]
    return {"Measured": _outcomes(rng, [method], **setup)[METHODS[method].label]}


def _target(row: str) -> float:
    return _TARGETS[row][1]


def _false_alarm_trial(row: str, rng: np.random.Generator) -> dict[str, float]:
    noise = rng.normal(size=(4096, 2)) @ np.array([1, 1j])
    return alarms(detect_subcarriers(noise, bandwidth=0.5).p_value)


EXPERIMENTS = (
    _figure(
        1,
        "Spacing found against SNR, prefix 1/32",
        "All the proposed methods beat the autocorrelation, and GML always beats DML.",
        _SNR,
        "snr_db",
        tuple(METHODS),
    ),
    _figure(
        2,
        "Spacing found against the prefix, 10 dB, no multipath",
        "The autocorrelation fails on a short prefix and the cyclic method with none. The others don't depend on it.",
        Axis("Prefix over useful length", (0, 1 / 32, 1 / 8, 1 / 4)),
        "cp_ratio",
        snr_db=10,
        channel_share=0,
    ),
    _figure(
        3,
        "Spacing found against the channel's length, prefix 1/8, 10 dB",
        "A long channel hurts the autocorrelation most and the cyclic method less. The others withstand it.",
        _CHANNEL_LENGTH,
        "channel_share",
        snr_db=10,
        cp_ratio=1 / 8,
    ),
    _figure(
        4,
        "Spacing found against the number of symbols, prefix 1/32, 0 dB",
        "The correlation methods need many more symbols than the others.",
        Axis("OFDM symbols", (5, 10, 20, 40), log=True),
        "symbols",
        snr_db=0,
    ),
    _figure(
        5,
        "Spacing found against SNR, with an unknown frequency offset",
        "The correlation methods are undisturbed. Kurtosis, GML and the matched filter lose a little.",
        _SNR,
        "snr_db",
        detuned=True,
    ),
    _figure(
        6,
        "Spacing found against SNR, with an unknown timing offset",
        "The correlation methods are undisturbed. Kurtosis, GML and the matched filter lose a little.",
        _SNR,
        "snr_db",
        delayed=True,
    ),
    Experiment(
        name="bouzegzi-fig7",
        title="Spacing found by the cyclic method against its number of harmonics",
        claim="For each prefix there is a best number of harmonics, and it is below useful length / prefix.",
        axis=Axis("Harmonics on each side", (1, 2, 4, 8, 16, 32), log=True),
        series=tuple(map(_harmonics_label, _HARMONICS_SNR_DB)),
        quantity="Share with the right spacing",
        trial=_harmonics_trial,
    ),
    Experiment(
        name="bouzegzi-echoes",
        title="The unfiltered autocorrelation in the set-up of Fig. 3",
        claim="A long channel hurts the autocorrelation.",
        axis=_CHANNEL_LENGTH,
        series=_PLAIN_SERIES,
        quantity="Mean share or correlation",
        trial=_plain_autocorrelation,
        measure="mean",
        trials=500,
        # Every path carries its own prefix, so the delays don't enter. The SNR per sample is 5.
        theory={"Prefix / symbol · SNR / (1 + SNR)": lambda _: 1 / 9 * 5 / 6},
    ),
    Experiment(
        name="bouzegzi-targets",
        title="Each method at the SNR where it should begin to work",
        claim="With a prefix of 1/32 and multipath, the spacing is found from 20 symbols.",
        axis=Axis("Method", tuple(_TARGETS)),
        series=("Measured",),
        quantity="Share with the right spacing",
        trial=_target_trial,
        theory={"Our target": _target},
    ),
    Experiment(
        name="false-alarm-bouzegzi",
        title="False alarms of the subcarrier test on 4,096 samples of Gaussian noise",
        claim="The test keeps its stated false-alarm rate, although it searches the symbol length and timing.",
        axis=Axis("Test", ("Subcarrier kurtosis",)),
        series=tuple(LEVELS),
        quantity="Share of false alarms",
        trial=_false_alarm_trial,
        trials=10_000,
    ),
)

"""Whether the weakest eigenvalue that was counted is a transmitter's. Echoes and unequal noise lift eigenvalues too."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import windows

from ofdmcore.arrays import ComplexArray, RealArray, power

WEAKEST_EIGENVALUE = 1e-10
_MOST_BANDS, _FEWEST_BANDS, _SNAPSHOTS_PER_ANTENNA = 256, 4, 8
_MOST_PRODUCTS = 1 << 26
_LEAST_OWN_SHARE = 0.25
"""Of an eigenvalue over the noise. A code that sends a symbol from two antennas can leave less than half."""
_LIKELY_IMBALANCE = 3.0
_FIT_ROUNDS = 60
_ECHOES = (
    "Narrow bands show fewer transmitters than the whole band does, so echoes, or signals at different frequencies, "
    "raised the count. Filter the samples to a band in which the channel is flat."
)
_UNEQUAL_NOISE = (
    "Fewer transmitters explain the samples if the receivers' noise is unequal. "
    "Scale each row of the samples to the same noise floor."
)


class _Bands(NamedTuple):
    covariances: ComplexArray
    """Of shape (bands, antennas, antennas). Their mean is the covariance of the whole band."""
    snapshots: int


def count_doubt(
    samples: ComplexArray, covariance: ComplexArray, count: int, independent: float, description_length: float
) -> str | None:
    """Say why ``count``, whose description has this length, may be too high. The samples are at unit power."""
    if not count:
        return None
    eigenvalues, axes = (each[..., ::-1] for each in np.linalg.eigh(covariance))
    noise = float(eigenvalues[count:].mean())
    if bands := _bands(samples):
        own = _unpredicted_powers(bands, axes[:, :count])
        if np.any((own - noise < _LEAST_OWN_SHARE * (eigenvalues[:count] - noise))[1:]):
            return _ECHOES
        if _spread_of_floors(bands) > (eigenvalues[count - 1] - noise) / 2:
            return _UNEQUAL_NOISE
    antennas, cost = len(covariance), np.log(independent) / 2
    most = free_parameters(count, antennas) - 1
    for fewer in range(max(count - 2, 0), count):
        misfit, floors = _fit_in_unequal_noise(covariance, fewer)
        parameters = free_parameters(fewer, antennas) + antennas - 1
        # A rival with as many parameters may fit any covariance, so it counts only if real receivers could differ so.
        is_rival = parameters <= most or floors.max() < _LIKELY_IMBALANCE * floors.min()
        if is_rival and independent * misfit + min(parameters, most) * cost < description_length:
            return _UNEQUAL_NOISE
    return None


def free_parameters(count: int, antennas: int) -> int:
    """Return the real numbers that so many transmitters add to a covariance (Wax and Kailath)."""
    return count * (2 * antennas - count)


def _bands(samples: ComplexArray) -> _Bands | None:
    antennas = len(samples)
    samples = samples[:, : _MOST_PRODUCTS // antennas**2]
    size = min(samples.shape[1] // (_SNAPSHOTS_PER_ANTENNA * antennas), _MOST_BANDS)
    if size < _FEWEST_BANDS:
        return None
    window = windows.hann(size, sym=False)
    frames = sliding_window_view(samples, size, axis=1)[:, :: size // 2]
    spectra = fft.fft(frames * (window / np.linalg.norm(window))).transpose(2, 0, 1)
    snapshots = spectra.shape[2]
    return _Bands(spectra @ spectra.conj().transpose(0, 2, 1) / snapshots, snapshots)


def _unpredicted_powers(bands: _Bands, axes: ComplexArray) -> RealArray:
    """Return the power along each axis that those before it can't predict, band by band. An echo's they can."""
    count = axes.shape[1]
    turned = axes.conj().T @ bands.covariances @ axes
    floor = WEAKEST_EIGENVALUE * (1 + np.abs(turned).max())
    left = power(np.einsum("bii->bi", np.linalg.cholesky(turned + floor * np.eye(count)))).mean(axis=0)
    # Each predictor takes one snapshot's worth by chance.
    return left / (1 - np.arange(count) / bands.snapshots)


def _spread_of_floors(bands: _Bands) -> float:
    """Return how much the receivers' noise powers differ in the empty bands, or 0 if no band is empty."""
    powers: RealArray = np.einsum("bii->b", bands.covariances).real
    quiet = powers <= np.quantile(powers, 0.25)
    covariance = bands.covariances[quiet].mean(axis=0)
    floors = covariance.diagonal().real
    spread = float(np.ptp(floors))
    # What is left of a signal would correlate the antennas.
    is_noise = np.abs(covariance - np.diag(floors)).max() < spread / 4
    return spread if is_noise and powers[quiet].mean() < powers.mean() / 2 else 0.0


def _fit_in_unequal_noise(covariance: ComplexArray, count: int) -> tuple[float, RealArray]:
    """Return the misfit, in nats a sample, and each antenna's noise power, by factor analysis."""
    antennas = len(covariance)
    covariance = covariance + WEAKEST_EIGENVALUE * np.eye(antennas)
    # What the other antennas can't predict of one is mostly its noise.
    floors = 1 / np.linalg.inv(covariance).diagonal().real
    for _ in range(_FIT_ROUNDS):
        values, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(floors, floors)))
        is_noise = (np.arange(antennas) < antennas - count) | (values < 1)
        rest, weights = np.maximum(values[is_noise], WEAKEST_EIGENVALUE), np.abs(axes[:, is_noise]) ** 2
        floors *= (weights @ rest + WEAKEST_EIGENVALUE) / (weights.sum(axis=1) + WEAKEST_EIGENVALUE)
    return float((rest - np.log(rest) - 1).sum()), floors

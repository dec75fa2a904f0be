"""The number of transmit antennas, from the eigenvalues of the spatial covariance."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmcore.arrays import RealArray
from ofdmcore.detectors.answers import Answer, expects_iq
from ofdmcore.detectors.prefix_window import correlation_width
from ofdmcore.detectors.space_time import as_antennas
from ofdmcore.errors import InputError
from ofdmcore.estimators.antenna_checks import WEAKEST_EIGENVALUE, count_doubt, free_parameters
from ofdmcore.features.cyclic import unit_power
from ofdmcore.features.space_time_codes import MAX_ANTENNAS
from ofdmcore.results import result


@result
class AntennaCount(Answer):
    """A count of transmit antennas."""

    transmit_antennas: int
    eigenvalues: RealArray
    """Of the spatial covariance, largest first, over the mean power of an antenna."""
    noise_level: float
    """The mean of the eigenvalues taken for noise."""
    description_lengths: RealArray
    """For 0, 1, 2 … transmit antennas. The shortest wins."""

    @property
    def is_lower_bound(self) -> bool:
        """Whether the count is the most that this many receive antennas can show, so that there may be more."""
        return self.transmit_antennas == len(self.eigenvalues) - 1


@expects_iq
def estimate_antenna_count(samples: ArrayLike) -> AntennaCount:
    """Count the transmit antennas in ``samples``, a row for each receive antenna, by minimum description length.

    With n independent samples from M antennas, and g and a the geometric and arithmetic means of the M − k smallest
    eigenvalues, the count is the k that minimises (Wax and Kailath, 1985)::

        n·(M − k)·ln(a / g) + k·(2·M − k)·ln(n) / 2

    It needs more receive than transmit antennas, a flat channel, and noise of one level on all of them. It
    abstains where narrow bands show fewer transmitters, or where fewer explain the samples in unequal noise.

    Parameters
    ----------
    samples : array_like, shape (antennas, samples)
        I/Q samples, a row for each receive antenna.

    Returns
    -------
    AntennaCount
        ``transmit_antennas``, ``is_lower_bound``, the ``eigenvalues``, ``noise_level`` and ``description_lengths``.
        ``abstention`` says why, if it can't answer.

    Examples
    --------
    >>> from ofdmcore.synth import Channel, Mimo, Scene, synthesize
    >>> waveform = Mimo(code="alamouti", samples_per_symbol=1)
    >>> channel = Channel(profile="exponential", paths=1, receive_antennas=4)
    >>> scene = Scene(waveform=waveform, channel=channel, snr_db=20, sample_count=2000)
    >>> samples = synthesize(scene).samples
    >>> estimate_antenna_count(samples).transmit_antennas
    2
    """
    received = as_antennas(samples, minimum=MAX_ANTENNAS, method="The antenna count")
    antennas, count = received.shape
    if antennas < 2:
        raise InputError("The antenna count needs at least two receive antennas. Pass a row of samples for each.")
    scaled = unit_power(received.astype(np.complex128))
    # DC that the receivers share would count as an antenna.
    scaled -= scaled.mean(axis=1, keepdims=True)
    covariance = scaled @ scaled.conj().T / count
    ascending, axes = np.linalg.eigh(covariance)
    eigenvalues = np.maximum(ascending[::-1], WEAKEST_EIGENVALUE)
    # Filtered noise has fewer independent samples, so its eigenvalues scatter more.
    independent = count / correlation_width(axes[:, 0].conj() @ scaled)
    lengths = np.array(
        [
            independent * np.log(eigenvalues[k:].mean() / eigenvalues[k:]).sum()
            + free_parameters(k, antennas) * np.log(independent) / 2
            for k in range(antennas)
        ]
    )
    best = int(lengths.argmin())
    return AntennaCount(
        transmit_antennas=best,
        eigenvalues=eigenvalues,
        noise_level=float(eigenvalues[best:].mean()),
        description_lengths=lengths,
        abstention=count_doubt(scaled, covariance, best, independent, float(lengths[best])),
    )

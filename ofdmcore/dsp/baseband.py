"""What the stages of the analysis hand to one another."""

import numpy as np

from ofdmcore.arrays import ComplexArray
from ofdmcore.results import Result, result

Span = tuple[int, int]
Band = tuple[float, float]
"""Lower and upper edge in cycles per sample. One that wraps round the sample rate ends above 0.5."""
_LEAST_GAIN = 0.01


@result
class Baseband(Result):
    """One signal on its own: moved to 0 Hz, filtered to its band, resampled, with spurs taken out.

    Lengths and positions are in its own samples. The centre is that of the occupied band, so the
    carrier may still be off by a few per cent of the bandwidth.
    """

    samples: ComplexArray
    """The examined stretches of the recording end to end, quiet parts included. Mean power 1 in the bursts."""
    segments: tuple[Span, ...]
    """The spans of ``samples`` that are unbroken in the recording."""
    segment_origins: tuple[int, ...]
    """The recording's sample index at which each segment starts."""
    bursts: tuple[Span, ...]
    """The spans of ``samples`` in which the signal is on. None crosses the end of a segment."""
    rate_ratio: float
    """Its sample rate over the recording's."""
    center: float
    """The frequency that was moved to 0 Hz, in cycles per sample of the recording."""
    bandwidth: float
    """The occupied share of its own sample rate: 0.2 to 0.7, or up to 1 for a signal that fills the recording."""
    snr_db: float | None
    """In band and in the bursts. None where the recording shows no noise floor."""
    fade_samples: float = 0.0
    """The length of the raised-cosine ramp that the survey put on both ends of each segment, against a strong tone."""

    def recording_index(self, position: float) -> float:
        """Convert a position in ``samples`` to a sample index of the recording."""
        segment = max(sum(start <= position for start, _ in self.segments) - 1, 0)
        return self.segment_origins[segment] + (position - self.segments[segment][0]) / self.rate_ratio

    def unfaded(self, start: int, stop: int) -> ComplexArray:
        """Return a span of ``samples`` within one segment, at its true level where the ends were faded."""
        if not self.fade_samples:
            return self.samples[start:stop]
        first, last = next(segment for segment in self.segments if start < segment[1])
        places = np.arange(start, stop)
        depth = np.minimum(np.minimum(places - first, last - 1 - places) / self.fade_samples, 1)
        gains = np.maximum(np.sin(np.pi / 2 * depth) ** 2, _LEAST_GAIN)
        return self.samples[start:stop] / gains.astype(np.float32)


@result
class Numerology(Result):
    """The block structure of a signal with a prefix, in samples of its `Baseband`, fractional."""

    useful_samples: float
    """The FFT length: a symbol without its CP."""
    cp_samples: float
    """The mean prefix, where it is uneven as in LTE."""


def block_figures(numerology: Numerology) -> dict[str, float]:
    """Return the lengths by the names that a `Signal` gives them."""
    useful, prefix = numerology.useful_samples, numerology.cp_samples
    return {
        "useful_samples": useful,
        "cp_samples": prefix,
        "cp_ratio": prefix / useful,
        "symbol_samples": useful + prefix,
    }


def rescaled(numerology: Numerology, old: Baseband, new: Baseband) -> Numerology:
    """Return the lengths in samples of another baseband of the same recording."""
    scale = new.rate_ratio / old.rate_ratio
    return Numerology(useful_samples=numerology.useful_samples * scale, cp_samples=numerology.cp_samples * scale)

"""Provide what the streaming stages share: arrays, gaps, ring buffers, resampling and kernels.

A streaming stage carries its state from chunk to chunk. It is causal, and gives the same output
however its input is cut. NaN marks a gap.
"""

from dsp._base.arrays import (
    Floats,
    Samples,
    as_series,
    finite_mean,
    median,
    or_none,
    quantile,
    spread,
    standardised,
)
from dsp._base.biquads import (
    BUTTERWORTH_2,
    BUTTERWORTH_4,
    bessel_low_pass,
    high_pass,
    low_pass,
    notch,
)
from dsp._base.gaps import bridged, bridged_block, runs_of
from dsp._base.jit import (
    Records,
    announcing_compilation,
    as_records,
    fusing_kernel,
    kernel,
    named_rows,
    summing_kernel,
)
from dsp._base.moving import moving_mean, moving_median
from dsp._base.pchip import Pchip, SampledSeries
from dsp._base.resample import Resampler
from dsp._base.ring import Ring
from dsp._base.running_level import RunningLevel

__all__ = [
    "BUTTERWORTH_2",
    "BUTTERWORTH_4",
    "Floats",
    "Pchip",
    "Records",
    "Resampler",
    "Ring",
    "RunningLevel",
    "SampledSeries",
    "Samples",
    "announcing_compilation",
    "as_records",
    "as_series",
    "bessel_low_pass",
    "bridged",
    "bridged_block",
    "finite_mean",
    "fusing_kernel",
    "high_pass",
    "kernel",
    "low_pass",
    "median",
    "moving_mean",
    "moving_median",
    "named_rows",
    "notch",
    "or_none",
    "quantile",
    "runs_of",
    "spread",
    "standardised",
    "summing_kernel",
]

"""Keep the import path of version 0.1 working. New code imports `dsp.statistics`."""

from dsp.statistics import (
    Anova,
    Quartiles,
    Significance,
    anova,
    bonferroni,
    correlation,
    mann_whitney,
    paired_t,
    quartiles,
    student_t,
)

__all__ = [
    "Anova",
    "Quartiles",
    "Significance",
    "anova",
    "bonferroni",
    "correlation",
    "mann_whitney",
    "paired_t",
    "quartiles",
    "student_t",
]

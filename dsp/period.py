"""Keep the import path of version 0.1 working. New code imports `dsp.variables`."""

from dsp.variables import PeriodVariables, cubic_series, high_passed, period_variables

__all__ = ["PeriodVariables", "cubic_series", "high_passed", "period_variables"]

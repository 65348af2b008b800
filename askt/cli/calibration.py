"""What `askt best` adds for a calibration: each parameter's error, and each curve beside its data."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from askt.cli.output import counted, print_table, remark, say
from askt.findings.fit import FittedCurve, closest_partner, error_in_words, fitted_curves
from askt.rules.fit import FitReport
from askt.space import Parameter
from askt.study.study import Study

_ROWS_SHOWN = 10
_STRONG_CORRELATION = 0.9


class Calibration(NamedTuple):
    report: FitReport
    curves: list[FittedCurve]

    @classmethod
    def of(cls, study: Study) -> Self:
        return cls(study.fit_report(), fitted_curves(study))

    def with_errors(self, params: Mapping[str, Parameter]) -> dict[str, Parameter]:
        shown = dict(params)
        for each in self.report.parameters:
            error = error_in_words(each)
            text = (
                f"{each.value!r} \N{PLUS-MINUS SIGN} {error}"
                if math.isfinite(each.standard_error)
                else f"{each.value!r} ({error})"
            )
            partner, correlation = closest_partner(each, self.report.parameters) or ("", 0.0)
            is_strong = abs(correlation) >= _STRONG_CORRELATION
            shown[each.name] = f"{text} (correlation {correlation:+.3f} with {partner})" if is_strong else text
        return shown

    def print_curves(self) -> None:
        """Of a long curve: some evenly spaced rows, and the one that fits worst."""
        for curve, (name, points, scatter) in zip(self.curves, self.report.curves, strict=False):
            worst = int(np.abs(curve.residuals).argmax())
            rows = np.union1d(np.linspace(0, points - 1, _ROWS_SHOWN).round().astype(np.int64), [worst])
            spread = "" if math.isnan(scatter) else f", with a scatter of {scatter:.3g}{' sigmas' * curve.has_sigma}"
            say("")
            say(f"{name}: {counted(points, 'measurement')}{spread}{f'; {len(rows)} are shown' * (len(rows) < points)}")
            table = [[curve.axis or "point", "measured", "simulated", f"residual ({curve.unit})", ""]]
            for row in rows.tolist():
                numbers = (f"{each[row]:.6g}" for each in (curve.places, curve.measured, curve.simulated))
                table.append([*numbers, f"{curve.residuals[row]:+.3g}", "the largest" * (row == worst and points > 1)])
            print_table([["", *each] for each in table], right=range(5))
        for warning in self.report.warnings:
            remark(f"warning: {warning}")

    def described(self) -> dict[str, Any]:
        """As JSON: what HTTP gives for the fit, with the numbers of each curve."""
        keys = ("places", "measured", "simulated", "residuals")
        pairs = zip(self.report.curves, self.curves, strict=False)
        return {
            "parameters": [each._asdict() for each in self.report.parameters],
            "curves": [each._asdict() | {key: getattr(curve, key).tolist() for key in keys} for each, curve in pairs],
            "warnings": self.report.warnings,
        }

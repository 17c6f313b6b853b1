"""A result in a few lines."""

from collections.abc import Collection

import numpy as np

from sqgpc.assessment.result import Result
from sqgpc.formats.numbers import counted
from sqgpc.report.point import point_lines
from sqgpc.report.requirements import requirement_lines

MOST_PRINTED_VARIABLES = 20
WIDTH = 79
_VERDICTS = {
    True: "converged: yes, no sign that F can improve much further",
    False: "converged: NO, this answer may be far from the best",
}


def estimate_text(mean: float, interval: tuple[float, float] | list[float] | None) -> str:
    """A mean and its interval, with the digits that the interval's width calls for."""
    if interval is None or interval[0] == interval[1]:
        return f"{mean:.10g}"
    low, high = interval
    digits = int(np.clip(np.ceil(np.log10(max(abs(low), abs(high)) / (high - low))) + 2, 4, 16))
    return f"{mean:.{digits}g}, 95% interval [{low:.{digits}g}, {high:.{digits}g}]"


def estimate_source(samples: int, exact_over: str, kind: str = "") -> str:
    if exact_over:
        return f"exactly, over all {samples:,} {exact_over}"
    return f"from {samples:,} {kind}observations"


def summary(result: Result, *, told: Collection[str] = (), every_variable: bool = False) -> str:
    """A few lines of plain text, without the warnings that were `told` already."""
    ending = "failed" if result.failure else result.message
    lines = [f"{counted(result.nit, 'iteration')} in {result.seconds:.3g} s: {ending}"]
    if result.fun is not None:
        text = estimate_text(result.fun, result.fun_interval)
        lines.append(
            f"F(x) = {text}, {estimate_source(result.samples, result.exact_over, 'fresh ')}"
        )
    if result.converged is not None:
        lines.append(_VERDICTS[result.converged])
    if result.gap_bound is not None:
        lines.append(str(result.gap_message))
    lines += result.remarks
    shown = result.x if every_variable else result.x[:MOST_PRINTED_VARIABLES]
    lines += point_lines(shown, result.names, 8)
    if len(result.x) > len(shown):
        lines.append(f"  … and {len(result.x) - len(shown):,} more")
    if result.fun is not None:
        lines += requirement_lines(result.required, result.requirements, WIDTH)
    elif result.required:
        lines.append(f"{counted(len(result.required), 'requirement')}: not checked at this answer")
    lines += [f"warning: {warning}" for warning in result.warnings if warning not in told]
    return "\n".join(lines)

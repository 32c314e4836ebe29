"""A proof's numbers as arrays, and its verdict and charts in a notebook."""

import base64
import html
import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _binary

Curve = NDArray[np.float64]
Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Bound:
    """One bound at a result's points. NaN stands where it has no value."""

    method: str
    """Either "sharp", or "subintervals", which with two variables is "residual"."""
    count: int | None
    """The number of subintervals."""
    proven: bool
    upper: Curve
    lower: Curve | None


class Result:
    """What was proven. Each curve has one value for each of the points `t`, and NaN where it has none.

    With two variables, each is a matrix instead, with a row for each value of the first one in `grid`.

    Attributes:
        grid: With two variables, the values of each, by name, in the order of the conditions' brackets.
        proven: Whether the error is bounded on the whole interval. This does not say that it is small.
        error_at_most: At least the largest error, between the points too. Infinite unless `proven`.
        error_at_least: The error reaches this somewhere.
        digits: The proven digits, relative to the solution's size, if there are any.
        verdict: All this in words.
        advice: Why the bound is poor, or what else to know.
        solution: The network's values of each unknown, by name.
        upper, lower: The tightest proven limits on the error of those values.
        error: The true error, if the problem gives an exact solution.
        constants: Limits on each unknown constant, by name.
        model_rounding: For a live model, the largest difference seen between its own values and the exact ones.
        report: The command's JSON, in full.
    """

    def __init__(self, report: _binary.Json, run_file: bytes) -> None:
        self.report = report
        self._run_file = run_file
        self.proven: bool = report["outcome"]["status"] == "proven"
        at_most = report["error_at_most"]
        self.error_at_most: float = at_most if self.proven and at_most is not None else math.inf
        self.error_at_least: float = report["error_at_least"] or 0.0
        self.digits: float | None = report["digits"]
        self.verdict: str = report["verdict"]
        self.advice: str | None = report.get("advice")
        self.model_rounding: float | None = None

        grid = report.get("grid", {})
        self.grid: dict[str, Curve] = {name: np.array(values, dtype=np.float64) for name, values in grid.items()}
        self.t: Curve = np.array(report.get("t") or grid.get("t", []), dtype=np.float64)
        shape = tuple(map(len, grid.values())) or self.t.shape
        solution = report["solution"].items()
        self.solution: dict[str, NDArray[Any]] = {name: _values(parts, shape) for name, parts in solution}
        self.residual = _curve(report["residual"], shape)
        self.error: Curve | None = _curve(report["error"], shape) if "error" in report else None
        self.bounds = [_bound(own, shape) for bound in report["bounds"] for own in [*bound.get("coarser", []), bound]]
        proven = [bound for bound in self.bounds if bound.proven]
        nothing = np.full_like(self.residual, np.nan)
        self.upper: Curve = np.fmin.reduce([nothing, *(bound.upper for bound in proven)])
        self.lower: Curve = np.fmax.reduce([nothing, *(bound.lower for bound in proven if bound.lower is not None)])
        constants = report.get("constants", {}).items()
        self.constants: dict[str, tuple[float, float]] = {name: (own["lower"], own["upper"]) for name, own in constants}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the run file, which `pinnbound verify` or the page proves again."""
        Path(path).write_bytes(self._run_file)

    @cached_property
    def figure(self) -> str:
        """The charts, as SVG."""
        with TemporaryDirectory() as folder:
            run_file = Path(folder, "run.json")
            figure = Path(folder, "figure.svg")
            self.save(run_file)
            _binary.call(["verify", str(run_file), f"--plot={figure}"])
            return figure.read_text(encoding="utf-8")

    def _sentences(self) -> list[str]:
        sentences = [self.verdict, self.report.get("remark"), self.advice, f"Network: {self.report['network']}."]
        ending = self.report["ending"].get("reason")
        if ending and ending not in (self.advice or ""):
            sentences.insert(1, ending)
        if self.model_rounding is not None:
            sentences.append(
                f"The model's own rounding moved its outputs by up to about {self.model_rounding:.0e} where it was "
                "compared. That is not part of the bound."
            )
        return [sentence for sentence in sentences if sentence]

    def __repr__(self) -> str:
        return "\n".join(self._sentences())

    def _repr_html_(self) -> str:
        verdict, *notes = map(html.escape, self._sentences())
        image = base64.b64encode(self.figure.encode()).decode()
        return (
            f"<p><strong>{verdict}</strong></p>"
            + "".join(f"<p>{note}</p>" for note in notes)
            + '<img alt="Charts of the solution, its residual and its error" style="max-width: 100%" '
            + f'src="data:image/svg+xml;base64,{image}">'
        )


def _curve(values: list[float | None], shape: Shape) -> Curve:
    return np.array(values, dtype=np.float64).reshape(shape)


def _values(parts: _binary.Json, shape: Shape) -> NDArray[Any]:
    real = _curve(parts["re"], shape)
    return real + 1j * _curve(parts["im"], shape) if "im" in parts else real


def _bound(entry: _binary.Json, shape: Shape) -> Bound:
    lower = _curve(entry["lower"], shape) if "lower" in entry else None
    return Bound(entry["method"], entry.get("count"), entry["proven"], _curve(entry["upper"], shape), lower)

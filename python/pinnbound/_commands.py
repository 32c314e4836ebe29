"""The three things that the package does."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import _binary
from ._compare import PROBES, largest_difference
from ._errors import AssumedWiringWarning, Error, ExportError, ModelMismatch, Refusal
from ._live import LiveModel, live_model, order_of_inputs
from ._result import Result

_POINTS = 201
_POINTS_ON_A_SIDE = 65


def certify(
    problem: str,
    model: Any,
    *,
    ansatz: str | None = None,
    input: str | None = None,
    activation: str | None = None,
    points: int | None = None,
    subintervals: int | Sequence[int] | None = None,
    spacing: str | None = None,
    norm: int | str | None = None,
) -> Result:
    """Proves bounds on the error of a network that was trained elsewhere.

    `model` is a PyTorch module, a DeepXDE model, a NeuroDiffEq solver or solution, a Keras model, a function of JAX,
    PyTorch or TensorFlow, or the path of an ONNX or safetensors file. A list gives one for each unknown. A live model
    is compared with the function that was proven, and `ModelMismatch` is raised if they differ by more than rounding.

    `ansatz` makes the unknowns from the outputs, as in "u = 1 + t*N". `input` is what the network is fed, as in
    "t, 0.5". Without it, a model whose parameters are named like the variables gets each by its name. `activation` is
    for safetensors files alone. The others are the command line's flags of the same names.
    """
    options = {
        "ansatz": ansatz,
        "input": input,
        "activation": activation,
        "points": points,
        "subintervals": subintervals,
        "spacing": spacing,
        "norm": norm,
    }
    parts = list(model) if isinstance(model, list | tuple) else [model]
    if not all(isinstance(part, str | os.PathLike) for part in parts):
        fed = input or ", ".join(order_of_inputs(parts, _variables(problem)))
        models = [live_model(part, _count_inputs(fed)) for part in parts]
        return _certify_live(problem, models, {**options, "input": fed})
    result = _result(["certify", "--file=-", *(_weights(path) for path in parts)], problem, options)
    if wiring := result.report.get("assumed_wiring"):
        advice = "Give the live model or an ONNX file to be sure."
        warnings.warn(f"The network was assumed to be {wiring}. {advice}", AssumedWiringWarning, stacklevel=2)
    return result


def run(problem: str, *, digits: int | None = None, points: int | None = None, **settings: object) -> Result:
    """Trains a network, and proves bounds on its error. `settings` are the command line's, as in `hidden=[16, 16]`."""
    return _result(["run", "--file=-"], problem, {"digits": digits, "points": points, **settings})


def verify(path: str | os.PathLike[str], *, points: int | None = None) -> Result:
    """Proves a run file's claims again. `Error` is raised if one does not follow."""
    return _result(["verify", os.path.abspath(path)], "", {"points": points or _points_of_file(path)})


def _result(arguments: list[str], problem: str, options: Mapping[str, object]) -> Result:
    if options["points"] is None:
        options = {**options, "points": _POINTS if len(_variables(problem)) == 1 else _POINTS_ON_A_SIDE}
    with TemporaryDirectory() as folder:
        run_file = Path(folder, "run.json")
        report = _binary.call([*arguments, *_binary.flags({**options, "save": run_file})], problem)
        return Result(report, run_file.read_bytes())


def _variables(problem: str) -> list[str]:
    return list(_binary.call(["read", "--file=-"], problem)["variables"])


def _points_of_file(path: str | os.PathLike[str]) -> int:
    """The command says what is wrong with a file that cannot be read here."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError, Error):
        if len(_variables(json.loads(Path(path).read_bytes())["problem"])) == 2:
            return _POINTS_ON_A_SIDE
    return _POINTS


def _weights(path: str | os.PathLike[str]) -> str:
    return f"--weights={os.path.abspath(path)}"


def _count_inputs(text: str) -> int:
    depth = 0
    count = 1
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        count += depth == 0 and character in ",;"
    return count


def _certify_live(problem: str, models: list[LiveModel], options: Mapping[str, object]) -> Result:
    """A framework may have several exporters. If one fails, or writes a faulty graph, the next is tried."""
    failures: list[Error] = []
    for attempt in range(max(model.exporters for model in models)):
        try:
            return _certify_graphs(problem, models, [model.export(attempt) for model in models], options)
        except (ExportError, ModelMismatch) as failure:
            failures.append(failure)
        except Refusal as refusal:
            if refusal.kind != "file":
                raise
            failures.append(refusal)
    of_graphs = [failure for failure in failures if not isinstance(failure, ExportError)]
    raise (of_graphs or failures)[-1]


def _certify_graphs(
    problem: str, models: list[LiveModel], graphs: list[bytes], options: Mapping[str, object]
) -> Result:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.onnx") for index in range(len(graphs))]
        for path, graph in zip(paths, graphs, strict=True):
            path.write_bytes(graph)
        result = _result(["certify", "--file=-", *map(_weights, paths)], problem, {**options, "probes": PROBES})
    result.model_rounding = largest_difference(models, result.report.pop("probes"))
    return result

"""PyTorch, and its exporters."""

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from torch._decomp import core_aten_decompositions
from torch.fx.experimental.proxy_tensor import make_fx

from ._framework import Array, Exporter, Framework, Function

_STANDARD_OUTPUT = 1


class _Wrapper(torch.nn.Module):
    """The exporters take a module, and find the weights among its parameters."""

    def __init__(self, function: Function, owners: Sequence[torch.nn.Module]) -> None:
        super().__init__()
        self.owners = torch.nn.ModuleList(owners)
        self.function = function

    def forward(self, points: torch.Tensor) -> Any:
        return self.function(points)


class Torch(Framework):
    name = "torch"

    def __init__(self, owners: Sequence[torch.nn.Module]) -> None:
        self._owners = owners
        weights = (weight for owner in owners for weight in owner.parameters() if weight.is_floating_point())
        self._like = next(weights, torch.empty(0))

    def tensor(self, values: Array) -> torch.Tensor:
        return torch.tensor(values, dtype=self._like.dtype, device=self._like.device)

    def is_tensor(self, value: object) -> bool:
        return isinstance(value, torch.Tensor)

    def array(self, tensor: torch.Tensor) -> Array:
        return super().array(tensor.detach().cpu().double())

    def side_by_side(self, tensors: Sequence[torch.Tensor], rows: int) -> torch.Tensor:
        return torch.cat([tensor.reshape(rows, -1) for tensor in tensors], dim=1)

    def exporters(self) -> Sequence[Exporter]:
        """The older exporter takes milliseconds and the newer one seconds, but it knows more operations."""
        return [self._by_torchscript, _by_torchscript_from_record, _by_dynamo]

    @contextmanager
    def evaluation_mode(self) -> Iterator[None]:
        modes = [(module, module.training) for owner in self._owners for module in owner.modules()]
        try:
            for module, _ in modes:
                module.training = False
            with warnings.catch_warnings():
                # The exporters warn of what tracing may miss, which the comparison finds.
                warnings.simplefilter("ignore")
                yield
        finally:
            for module, mode in modes:
                module.training = mode

    def _by_torchscript(self, function: Function, sample: torch.Tensor) -> bytes:
        return _torchscript_export(_Wrapper(function, self._owners), sample)


def _by_torchscript_from_record(function: Function, sample: torch.Tensor) -> bytes:
    return _torchscript_export(_record(function, sample), sample)


def _by_dynamo(function: Function, sample: torch.Tensor) -> bytes:
    program: Any = torch.onnx.export(_record(function, sample), (sample,), dynamo=True, verbose=False, optimize=False)
    return bytes(program.model_proto.SerializeToString())


def _record(function: Function, sample: torch.Tensor) -> torch.nn.Module:
    """The operations that were done. They include weights in a closure, and derivatives that the model takes itself."""
    recorded = make_fx(function, core_aten_decompositions())(sample.clone())
    recorded.graph.eliminate_dead_code()
    recorded.recompile()
    return recorded.eval()


def _torchscript_export(module: torch.nn.Module, sample: torch.Tensor) -> bytes:
    file: Any = io.BytesIO()
    # Its folding of constants would round them.
    with _without_standard_output():
        torch.onnx.export(module.eval(), (sample,), file, dynamo=False, do_constant_folding=False)
    return bytes(file.getvalue())


@contextmanager
def _without_standard_output() -> Iterator[None]:
    """When that exporter fails, its C++ prints pages of its graph, and no setting stops it."""
    kept = os.dup(_STANDARD_OUTPUT)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
        yield
    finally:
        os.dup2(kept, _STANDARD_OUTPUT)
        os.close(kept)

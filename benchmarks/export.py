"""Fits a 4x64 network to cos(2t) in PyTorch, and exports it: `export.py plain|gated FILE.onnx`."""

import sys
import warnings

import torch


class Network(torch.nn.Module):
    def __init__(self, is_gated: bool) -> None:
        super().__init__()
        self.is_gated = is_gated
        self.first = torch.nn.Linear(1, 64)
        self.hidden = torch.nn.ModuleList(torch.nn.Linear(64, 64) for _ in range(3))
        self.last = torch.nn.Linear(64, 1)

    def forward(self, t: torch.Tensor) -> torch.Tensor:
        units = self.first(t).tanh()
        for layer in self.hidden:
            sums = layer(units)
            units = units + sums.sigmoid() * sums.tanh() if self.is_gated else sums.tanh()
        return self.last(units)


torch.manual_seed(0)
network = Network(is_gated=sys.argv[1] == "gated")
optimizer = torch.optim.Adam(network.parameters())
t = torch.linspace(0, 3, 128).reshape(-1, 1)
for _ in range(2000):
    optimizer.zero_grad()
    (network(t) - torch.cos(2 * t)).square().mean().backward()
    optimizer.step()
warnings.simplefilter("ignore")
torch.onnx.export(network, (t[:1],), sys.argv[2], dynamo=False, input_names=["t"], dynamic_axes={"t": {0: "points"}})

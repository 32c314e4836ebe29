"""Trains and writes gated.onnx: Fourier features, a gate, a skip connection, a trained slope and a second input."""

from pathlib import Path

import torch


class Gated(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = torch.nn.Linear(5, 6)
        self.gate = torch.nn.Linear(6, 6)
        self.last = torch.nn.Linear(6, 1)
        self.slope = torch.nn.Parameter(torch.tensor(1.0))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        angles = inputs[:, :1] * torch.tensor([0.7, 1.3])
        features = torch.cat([angles.sin(), angles.cos(), inputs[:, 1:]], dim=1)
        hidden = torch.tanh(self.slope * self.first(features))
        hidden = hidden + torch.sigmoid(self.gate(hidden)) * hidden
        output: torch.Tensor = self.last(hidden)
        return output


def points(count: int) -> torch.Tensor:
    return torch.stack([torch.linspace(0, 2, count), torch.full((count,), 0.5)], dim=1)


torch.manual_seed(0)
torch.set_default_dtype(torch.float64)
model = Gated()
optimizer = torch.optim.Adam(model.parameters(), 0.01)
for _ in range(2000):
    optimizer.zero_grad()
    (model(points(50)) - torch.cos(2 * points(50)[:, :1])).square().mean().backward()
    optimizer.step()
path = Path(__file__).with_suffix(".onnx")
torch.onnx.export(model, (points(1),), path, dynamo=False, input_names=["x"], dynamic_axes={"x": {0: "points"}})
print(model(points(5)).flatten().tolist())

"""Trains a PINN in PyTorch until its error is proven to be small enough."""

import torch

import pinnbound

PROBLEM = "u' = -u; u(0) = 1; t in [0, 2]"
WANTED = 1e-3

torch.manual_seed(0)
net = torch.nn.Sequential(torch.nn.Linear(1, 16), torch.nn.Tanh(), torch.nn.Linear(16, 1))
optimizer = torch.optim.Adam(net.parameters(), lr=0.01)
t = torch.linspace(0, 2, 64).reshape(-1, 1).requires_grad_()


def solution(t: torch.Tensor) -> torch.Tensor:
    return 1 + t * net(t)


for step in range(1, 20_001):
    u = solution(t)
    (slope,) = torch.autograd.grad(u.sum(), t, create_graph=True)
    optimizer.zero_grad()
    (slope + u).square().mean().backward()
    optimizer.step()
    if step % 200 == 0:
        result = pinnbound.certify(PROBLEM, solution)
        print(f"Step {step}. {result.verdict}")
        if result.error_at_most <= WANTED:
            break
else:
    raise SystemExit(f"The error was never proven to be below {WANTED}.")

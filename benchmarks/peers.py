"""Times the training recipe in the tools a user would pick instead, and a classical solver. Prints one JSON line.

The paper's recipe: two tanh hidden layers, Adam at 1e-3, 1024 fresh uniform points a step, float64, on [0, 3].
DeepXDE gets the recipe of its own examples instead: the same layers, Adam and then L-BFGS, on fixed points.
Start-up and JAX's compilation are left out of `seconds`. compare.py runs this; by hand:

    python peers.py {jax|neurodiffeq|lsoda} {first|second|system} STEPS
    python peers.py deepxde {first|pendulum} ADAM_STEPS
"""

import json
import math
import os
import sys
import time
from itertools import pairwise
from typing import Any

import numpy as np

POINTS = 1024
GRID = np.linspace(0, 3, 257)
JORDAN = np.diag([4.0, 4, 4, 3, 3, 2]) + np.diag([1.0, 1, 0, 1, 0], 1)
WIDTH = {"first": 32, "second": 32, "system": 512}
EXACT = {
    "first": np.exp(-3 * GRID) + np.sin(3 * GRID) + np.cos(3 * GRID),
    "second": np.sin(GRID) + np.cos(GRID) + np.sin(GRID**2),
}
PENDULUM_END = 10

# The seconds taken, and the solution on the grid.
Result = tuple[float, Any]


def second_forcing(xp: Any, t: Any) -> Any:
    return 2 * xp.cos(t**2) + (1 - 4 * t**2) * xp.sin(t**2)


def system_forcing(xp: Any, t: Any) -> list[Any]:
    e, e2 = xp.exp(t), xp.exp(2 * t)
    return [
        xp.cos(t) + 4 * xp.sin(t) + e - 1,
        5 * e - 4 + t**2,
        4 * t**2 + 2 * t,
        3 * t**3 + 3 * t**2 + e2 - 1,
        5 * e2 - 3,
        1 / (t + 1) + 2 * xp.log(t + 1),
    ]


def run_neurodiffeq(case: str, steps: int) -> Result:
    import torch
    from neurodiffeq import diff
    from neurodiffeq.conditions import IVP, EnsembleCondition
    from neurodiffeq.generators import Generator1D
    from neurodiffeq.networks import FCNN
    from neurodiffeq.solvers import Solver1D

    def system(u: Any, t: Any) -> list[Any]:
        coupled = u @ torch.tensor(JORDAN.T)
        return [diff(u[:, k : k + 1], t) + coupled[:, k : k + 1] - f for k, f in enumerate(system_forcing(torch, t))]

    residual, condition, outputs = {
        "first": (lambda u, t: [diff(u, t) + 3 * u - 6 * torch.cos(3 * t)], IVP(0.0, 2.0), 1),
        "second": (lambda u, t: [diff(u, t, order=2) + u - second_forcing(torch, t)], IVP(0.0, 1.0, 1.0), 1),
        "system": (system, EnsembleCondition(*[IVP(0.0, 1.0)] * 6), 6),
    }[case]
    torch.manual_seed(0)
    points = Generator1D(POINTS, 0.0, 3.0, method="uniform")
    solver = Solver1D(
        residual,
        [condition],
        t_min=0.0,
        t_max=3.0,
        nets=[FCNN(1, outputs, hidden_units=(WIDTH[case],) * 2)],
        train_generator=points,
        valid_generator=points,
        n_batches_valid=0,
    )
    start = time.perf_counter()
    solver.fit(steps, tqdm_file=None)
    seconds = time.perf_counter() - start
    return seconds, solver.get_solution()(GRID, to_numpy=True) if case in EXACT else None


def run_jax(case: str, steps: int) -> Result:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    sizes = [1, WIDTH[case], WIDTH[case], 6 if case == "system" else 1]
    rng = np.random.default_rng(0)
    weights = [
        (jnp.array(rng.uniform(-1, 1, (a, b)) / a**0.5), jnp.array(rng.uniform(-1, 1, b) / a**0.5))
        for a, b in pairwise(sizes)
    ]

    def solution(w: Any, t: Any) -> Any:
        x = t
        for matrix, bias in w[:-1]:
            x = jnp.tanh(x @ matrix + bias)
        net = x @ w[-1][0] + w[-1][1]
        if case == "second":
            return 1 + t + (1 - jnp.exp(-(t**2))) * net
        return (2 if case == "first" else 1) + (1 - jnp.exp(-t)) * net

    def loss(w: Any, t: Any) -> Any:
        def with_slope(t: Any) -> Any:
            return jax.jvp(lambda t: solution(w, t), (t,), (jnp.ones_like(t),))

        if case == "second":
            (u, _), (_, ddu) = jax.jvp(with_slope, (t,), (jnp.ones_like(t),))
            return jnp.mean((ddu + u - second_forcing(jnp, t)) ** 2)
        u, du = with_slope(t)
        if case == "first":
            return jnp.mean((du + 3 * u - 6 * jnp.cos(3 * t)) ** 2)
        return jnp.mean((du + u @ JORDAN.T - jnp.hstack(system_forcing(jnp, t))) ** 2)

    def adam(state: Any, step: Any) -> tuple[Any, None]:
        w, m, v = state
        t = 3 * jax.random.uniform(jax.random.fold_in(jax.random.key(0), step), (POINTS, 1))
        g = jax.grad(loss)(w, t)
        m = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, m, g)
        v = jax.tree.map(lambda v, g: 0.999 * v + 0.001 * g * g, v, g)
        w = jax.tree.map(
            lambda w, m, v: w - 1e-3 * m / (1 - 0.9**step) / (jnp.sqrt(v / (1 - 0.999**step)) + 1e-8), w, m, v
        )
        return (w, m, v), None

    zeros = jax.tree.map(jnp.zeros_like, weights)
    train = jax.jit(lambda w: jax.lax.scan(adam, (w, zeros, zeros), jnp.arange(1, steps + 1))[0][0])
    compiled = train.lower(weights).compile()
    start = time.perf_counter()
    trained = jax.block_until_ready(compiled(weights))
    seconds = time.perf_counter() - start
    return seconds, np.array(solution(trained, GRID[:, None]))[:, 0]


def pendulum() -> Any:
    """The solution of y'' + sin(y) = 0 from y = 1 at rest, on the grid stretched to its interval."""
    from scipy.special import ellipj, ellipk

    modulus = math.sin(0.5)
    sn = ellipj(ellipk(modulus**2) - GRID * PENDULUM_END / GRID[-1], modulus**2)[0]
    return 2 * np.arcsin(modulus * sn)


def run_deepxde(case: str, steps: int) -> Result:
    os.environ["DDE_BACKEND"] = "pytorch"
    import deepxde as dde
    import torch

    def first(t: Any, u: Any) -> Any:
        return dde.grad.jacobian(u, t) + 3 * u - 6 * torch.cos(3 * t)

    def swinging(t: Any, y: Any) -> Any:
        return dde.grad.hessian(y, t) + torch.sin(y)

    def at_start(t: Any, on_boundary: bool) -> bool:
        return on_boundary and math.isclose(t[0], 0, abs_tol=1e-12)

    dde.config.set_default_float("float64")
    dde.config.set_random_seed(0)
    residual, value, end = (first, 2, GRID[-1]) if case == "first" else (swinging, 1, PENDULUM_END)
    domain = dde.geometry.TimeDomain(0, end)
    conditions = [dde.icbc.IC(domain, lambda _: value, lambda _, on_initial: on_initial)]
    if case == "pendulum":
        conditions.append(dde.icbc.OperatorBC(domain, lambda t, y, _: dde.grad.jacobian(y, t), at_start))
    data = dde.data.PDE(domain, residual, conditions, num_domain=256, num_boundary=2)
    model = dde.Model(data, dde.nn.FNN([1, 32, 32, 1], "tanh", "Glorot uniform"))
    model.compile("adam", lr=1e-3)
    start = time.perf_counter()
    model.train(iterations=steps)
    model.compile("L-BFGS")
    model.train()
    seconds = time.perf_counter() - start
    return seconds, model.predict(GRID[:, None] * end / GRID[-1])[:, 0]


def run_lsoda(case: str, repeats: int) -> Result:
    """The quickest of several solves, at a tolerance that gives about ten digits."""
    from scipy.integrate import odeint

    field, initial = {
        "first": (lambda u, t: 6 * math.cos(3 * t) - 3 * u[0], [2.0]),
        "second": (lambda u, t: (u[1], second_forcing(math, t) - u[0]), [1.0, 1.0]),
    }[case]
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        values = odeint(field, initial, GRID, rtol=1e-12, atol=1e-12)
        best = min(best, time.perf_counter() - start)
    return best, values[:, 0]


def main() -> None:
    peer, case, steps = sys.argv[1:]
    peers = {"jax": run_jax, "neurodiffeq": run_neurodiffeq, "deepxde": run_deepxde, "lsoda": run_lsoda}
    seconds, values = peers[peer](case, int(steps))
    exact = pendulum() if case == "pendulum" else EXACT.get(case)
    error = None if exact is None else float(np.abs(values - exact).max())
    print(json.dumps({"seconds": seconds, "error": error}))


if __name__ == "__main__":
    main()

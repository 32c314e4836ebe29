"""Live PyTorch models."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from torch import nn

import pinnbound

DECAY = "u' = -u; u(0) = 1; t in [0, 2]"


class Wired(nn.Module):
    """Its state dict looks like that of a plain chain."""

    def __init__(self, wiring):
        super().__init__()
        torch.manual_seed(0)
        self.a, self.b, self.c = nn.Linear(1, 8), nn.Linear(8, 8), nn.Linear(8, 1)
        self.wiring = wiring

    def forward(self, t):
        return self.c(self.wiring(self.a(t), self.b))


WIRINGS = {
    "skip": lambda h, b: h.tanh() + b(h.tanh()).tanh(),
    "gate": lambda h, b: b(h).sigmoid() * h.sin(),
    "normalised": lambda h, b: nn.functional.gelu(nn.functional.layer_norm(b(h), (8,))),
    "features": lambda h, b: b(torch.cat([h[:, :4].cos(), h[:, 4:].square()], dim=1)),
    "attention": lambda h, b: b(h).softmax(dim=-1) * nn.functional.silu(h),
    "sinh": lambda h, b: b(h.sinh()).asinh(),
}


def assert_bounds_its_error(result, model, dtype=torch.float64):
    own = model(torch.tensor(result.t, dtype=dtype).reshape(-1, 1)).detach().numpy()[:, 0]
    assert result.proven
    np.testing.assert_allclose(result.solution["u"], own, rtol=0, atol=20 * torch.finfo(dtype).eps)
    error = abs(result.solution["u"] - np.exp(-result.t))
    assert (error <= result.upper).all() and result.error_at_most < 1.05 * error.max()


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("name", WIRINGS)
def test_a_module_is_proven_as_it_is_wired(name, dtype):
    model = Wired(WIRINGS[name]).to(dtype)
    assert_bounds_its_error(pinnbound.certify(DECAY, model), model, dtype)


def test_a_function_may_hold_the_module():
    net = Wired(WIRINGS["skip"])
    result = pinnbound.certify(DECAY, lambda t: 1 + t * net(t))
    assert_bounds_its_error(result, lambda t: 1 + t * net(t), torch.float32)


def test_dropout_is_off_and_the_model_is_left_as_it_was():
    model = nn.Sequential(Wired(WIRINGS["skip"]).eval(), nn.Dropout()).double()
    result = pinnbound.certify(DECAY, model)
    assert model.training and model[1].training and not model[0].training
    assert_bounds_its_error(result, model.eval())


def test_other_inputs_are_held_fixed_and_each_unknown_may_have_its_model():
    problem = "u' = 2v; v' = -2u; u(0) = 0; v(0) = 1; t in [0, 2]"
    models = [lambda t, rate: torch.sin(rate * t), lambda t, rate: torch.cos(rate * t)]
    assert pinnbound.certify(problem, models, input="t, 2").error_at_most < 1e-12


def test_a_model_that_is_not_its_graph_is_never_passed():
    def through_numpy(h, b):
        return h + float(h.detach().numpy().mean())

    def branching(h, b):
        return h.tanh() if len(h) < 100 else 1.0001 * h.tanh()

    for wiring in (through_numpy, branching):
        with pytest.raises(pinnbound.ModelMismatch, match="nothing is proven"):
            pinnbound.certify(DECAY, Wired(wiring))


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        (lambda h, b: h - h.mean(), "mixes the points"),
        (lambda h, b: torch.tensor(h.detach().numpy()), "NumPy"),
        (lambda h, b: h.floor(), "Floor"),
    ],
)
def test_what_cannot_be_proven_is_refused(wiring, cause):
    with pytest.raises(pinnbound.Refusal, match=cause):
        pinnbound.certify(DECAY, Wired(wiring))


def test_a_softplus_that_passes_its_threshold_is_refused_with_advice_that_works():
    def model(threshold):
        return Wired(lambda h, b: nn.functional.softplus(10 * h + 15, threshold=threshold)).double()

    with pytest.raises(pinnbound.Refusal, match="threshold=500"):
        pinnbound.certify(DECAY, model(20))
    assert pinnbound.certify(DECAY, model(500)).proven


def test_a_squared_norm_is_refused_with_its_cause():
    oscillator = "u'' = -u; u(0) = 1; u'(0) = 0; t in [0, 2]"
    with pytest.raises(pinnbound.Refusal, match="sum of squares"):
        pinnbound.certify(oscillator, lambda t: (t - 0.7).square().sqrt().square())


def test_a_state_dict_is_refused():
    with pytest.raises(TypeError, match="wired"):
        pinnbound.certify(DECAY, Wired(WIRINGS["skip"]).state_dict())


@pytest.mark.filterwarnings("ignore")
def test_the_default_export_is_read_with_its_file_of_weights(tmp_path):
    model = nn.Sequential(nn.Linear(1, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 1)).eval()
    path = tmp_path / "model.onnx"
    torch.onnx.export(model, (torch.zeros(1, 1),), path)
    with pytest.raises(pinnbound.Refusal, match="never followed"):
        pinnbound.certify(DECAY, path)
    assert_bounds_its_error(pinnbound.certify(DECAY, [path, f"{path}.data"]), model, torch.float32)


def test_the_example_stops_at_a_proven_error():
    names = runpy.run_path(str(Path(__file__).parents[1] / "examples/stop_when_proven.py"))
    t = torch.linspace(0, 2, 1001).reshape(-1, 1)
    assert (names["solution"](t) - torch.exp(-t)).abs().max() < names["WANTED"]


def test_a_model_of_two_variables_gets_matrices(tmp_path):
    heat = "u_t = u_xx/pi^2; u(x,0) = sin(pi*x); u(0,t) = 0; u(1,t) = 0; x in [0, 1]; t in [0, 2]"
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(2, 8), nn.Tanh(), nn.Linear(8, 1)).double()
    result = pinnbound.certify(heat, model)
    x, t = np.meshgrid(result.grid["x"], result.grid["t"], indexing="ij")
    own = model(torch.tensor(np.stack([x, t], axis=-1))).detach().numpy()[..., 0]
    np.testing.assert_allclose(result.solution["u"], own, rtol=0, atol=1e-14)
    error = abs(result.solution["u"] - np.sin(np.pi * x) * np.exp(-t))
    assert (error <= result.upper).all() and result.error_at_most < 1.05 * error.max()
    assert [bound.count for bound in result.bounds] == [1, 10, 100, None]
    result.save(tmp_path / "run.json")
    assert pinnbound.verify(tmp_path / "run.json").upper.shape == error.shape


def test_parameters_that_are_named_like_the_variables_get_them_by_name():
    wave = "u_t + 2u_x = 0; u(x,0) = sin(x); u(0,t) = -sin(2t); x in [0, 1]; t in [0, 1]"

    class TimeFirst(nn.Module):
        def forward(self, t, x, speed=2):
            return torch.sin(x - speed * t)

    for model in (TimeFirst(), lambda x, t: torch.sin(x - 2 * t), lambda a, b: torch.sin(a - 2 * b)):
        assert pinnbound.certify(wave, model).error_at_most < 1e-9
    assert pinnbound.certify(wave, TimeFirst(), input="x, t").error_at_least > 1

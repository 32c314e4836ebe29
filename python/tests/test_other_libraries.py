"""Each test runs where its library is installed. `KERAS_BACKEND` and `DDE_BACKEND` choose those two's back ends."""

import numpy as np
import pytest

import pinnbound

DECAY = "u' = -u; u(0) = 1; t in [0, 2]"

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_proves(model, predict):
    result = pinnbound.certify(DECAY, model)
    assert result.proven
    np.testing.assert_allclose(result.solution["u"], np.ravel(predict(result.t[:, None])), rtol=0, atol=1e-5)


def test_neurodiffeq_with_its_condition():
    neurodiffeq = pytest.importorskip("neurodiffeq")
    solver = neurodiffeq.solvers.Solver1D(
        lambda u, t: [neurodiffeq.diff(u, t) + u], [neurodiffeq.conditions.IVP(0.0, 1.0)], t_min=0.0, t_max=2.0
    )
    solver.fit(20, tqdm_file=None)
    assert_proves(solver, lambda t: solver.get_solution()(t, to_numpy=True))


def test_deepxde_with_its_transforms():
    dde = pytest.importorskip("deepxde")

    def residual(t, u):
        slope = dde.grad.jacobian(u, t)
        return slope[0] + u[0] if isinstance(u, tuple) else slope + u

    net = dde.nn.FNN([2, 16, 1], "tanh", "Glorot normal")
    net.apply_feature_transform(lambda t: dde.backend.concat([t, dde.backend.sin(t)], -1))
    net.apply_output_transform(lambda t, u: 1 + t * u)
    model = dde.Model(dde.data.PDE(dde.geometry.TimeDomain(0, 2), residual, [], 16, 2), net)
    model.compile("adam", lr=0.003)
    model.train(iterations=20)
    assert_proves(model, model.predict)


def test_keras_with_scaling_inside():
    keras = pytest.importorskip("keras")
    keras.utils.set_random_seed(0)
    t = keras.Input((1,))
    hidden = keras.layers.Dense(8, "tanh")(keras.layers.Normalization(mean=1.0, variance=0.3)(t))
    hidden = keras.layers.LayerNormalization()(hidden + keras.layers.Dense(8, "gelu")(hidden))
    model = keras.Model(t, keras.layers.Dense(1)(hidden))
    assert_proves(model, model.predict)


def test_a_jax_function_of_one_point_or_of_many():
    jax = pytest.importorskip("jax")
    weights = jax.random.normal(jax.random.key(0), (3, 8))

    def solution(t):
        return 1 + t * jax.numpy.dot(jax.numpy.tanh(t * weights[0] + weights[1]), weights[2])

    for function in (solution, jax.vmap(solution)):
        assert_proves(function, jax.vmap(solution))


def test_a_jax_function_of_separate_variables_in_either_order():
    jax = pytest.importorskip("jax")
    wave = "u_t + 2u_x = 0; u(x,0) = sin(x); u(0,t) = -sin(2t); x in [0, 1]; t in [0, 1]"
    weights = jax.numpy.array([[-2.0, 0.0], [1.0, 0.0]])

    def solution(t, x):
        return jax.numpy.sin(jax.numpy.stack([t, x]) @ weights).sum()

    for function in (solution, jax.vmap(solution), jax.jit(jax.vmap(solution))):
        assert pinnbound.certify(wave, function).error_at_most < 1e-9

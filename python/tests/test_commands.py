"""What needs no framework."""

import json
import math
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest

import pinnbound

DECAY = "u' = -u; u(0) = 1; t in [0, 2]"
GATED = Path(__file__).parents[2] / "engine/samples/gated.onnx"


def test_the_curves_of_a_run_hold_its_error():
    result = pinnbound.run(DECAY, epochs=50, hidden=[8, 8], points=11)
    error = abs(result.solution["u"] - np.exp(-result.t))
    assert result.proven and result.t.shape == (11,)
    assert (result.lower <= error).all() and (error <= result.upper).all()
    assert 0 < result.error_at_least <= result.error_at_most
    assert error.max() <= result.error_at_most


def test_digits_are_reached():
    assert pinnbound.run(DECAY, digits=10).error_at_most < 1e-10


def test_a_proof_that_stops_early_bounds_nothing():
    result = pinnbound.run("u' = u^2; u(0) = 1; t in [0, 2]", epochs=0)
    assert not result.proven and result.error_at_most == math.inf
    assert np.isnan(result.upper[-1])


def test_a_saved_result_verifies_until_it_is_changed(tmp_path):
    result = pinnbound.certify("u'' + 4u = 0; u(0) = 1; u'(0) = 0; t in [0, 2]", GATED, input="t, 0.5")
    path = tmp_path / "run.json"
    result.save(path)
    assert pinnbound.verify(path).error_at_most == result.error_at_most
    path.write_text(json.dumps({**json.loads(path.read_text()), "input": "t, 5"}))
    with pytest.raises(pinnbound.Error, match="do not follow"):
        pinnbound.verify(path)


def test_a_refusal_has_its_place():
    problem = "ü' = -ü\nü(0) = zeta(2)\nt in [0, 2]"
    with pytest.raises(pinnbound.Refusal) as raised:
        pinnbound.run(problem)
    refusal = pickle.loads(pickle.dumps(raised.value))
    assert problem[slice(*refusal.span)].startswith("zeta")
    assert "  ü(0) = zeta(2)\n         ^^^^" in str(refusal)


def test_text_is_never_taken_for_a_flag():
    assert pinnbound.run("-u' = u; u(0) = 1; t in [0, 1]", digits=3).proven
    with pytest.raises(pinnbound.Refusal, match="ansatz"):
        pinnbound.certify(DECAY, GATED, input="t, 1", ansatz="--help")


def test_safetensors_come_with_a_warning(tmp_path):
    layers = {f"{k}.weight": {"dtype": "F64", "shape": [1, 1], "data_offsets": [8 * k, 8 * k + 8]} for k in (0, 1)}
    header = json.dumps(layers).encode()
    path = tmp_path / "u.safetensors"
    path.write_bytes(struct.pack("<Q", len(header)) + header + struct.pack("<2d", 1, 1))
    with pytest.warns(pinnbound.AssumedWiringWarning, match="plain chain"):
        assert pinnbound.certify("u' = cos(t); u(0) = 0; t in [0, 2]", path, activation="sin").error_at_most < 1e-12


def test_a_notebook_shows_the_verdict_as_text_and_the_charts():
    result = pinnbound.run(DECAY, digits=6)
    result.advice = "<script>"
    page = result._repr_html_()
    assert "Proven" in page and "<img" in page and "&lt;script&gt;" in page
    assert "<svg" in result.figure

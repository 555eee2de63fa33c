"""The demo runs whole, and what it prints is right."""

import re

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.integrate import trapezoid
from scipy.interpolate import RegularGridInterpolator

from hypercross._cli import main
from hypercross._cli.terrain import Terrain


def test_the_terrain_is_bilinear_with_an_exact_integral():
    f = Terrain()
    east, north = map(np.linspace, *f.bounds.T, f.heights.shape[::-1])
    X = np.vstack([np.random.default_rng(0).uniform(*f.bounds.T, (1000, 2)), f.bounds.T])
    np.testing.assert_allclose(f(X), RegularGridInterpolator((east, north), f.heights.T)(X))
    np.testing.assert_allclose(f(f.nodes()), f.heights.ravel())
    assert f.integral == pytest.approx(trapezoid(trapezoid(f.heights, east), north))


def test_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    out, err = capsys.readouterr()
    assert err == ""
    rows = [re.split(r"\s\s+", line.strip()) for line in out.splitlines()]
    for name in ("mass, kg", "chance of failure"):
        ((_, found, exact),) = (row for row in rows if row[0] == name)
        assert float(found) == pytest.approx(float(exact), rel=0.15)
    brownian, terrain = (float(row[1]) for row in rows if row[0] == "exact")
    paper, default = ([row for row in rows if row[0] == name] for name in ("paper's", "default"))
    assert float(paper[-1][5]) == pytest.approx(2**0.5, abs=0.05)
    assert 1 < float(default[-1][5]) < 1.1
    assert float(default[-1][6]) == pytest.approx(brownian, rel=1e-4)
    fits = [row for row in rows if row[0] in ("0", "1")]
    assert len(fits) == 4
    for *_, error, estimate, integral, _ in fits:
        assert 1 / 1.5 < float(estimate) / float(error) < 1.5
        assert float(integral) == pytest.approx(terrain, rel=1e-3)
    assert float(fits[-1][4]) < Terrain().heights.std() / 10
    pictures = sorted((tmp_path / "hypercross-demo").iterdir())
    assert [path.name for path in pictures] == ["brownian.png", "terrain.png"]
    assert all(imread(path)[..., :3].std() > 0.2 for path in pictures)

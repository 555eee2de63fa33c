"""Every kind of basis by its definition, in a few lines of NumPy, and random spaces of them."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

import hypercross as hc
from hypercross import _core
from hypercross._space import wrap_space


def _on_nodes(u, values):
    return np.interp(u, np.linspace(0, 1, len(values)), values)


def _normalised(values):
    a, b = values[:-1], values[1:]
    return values / np.sqrt(np.mean(a * a + a * b + b * b) / 3)


def _prewavelet(level, i):
    if level < 3:
        return np.array([[-1.0, 1], [-1, 1, -1]][level - 1])
    n, values = 2 ** (level - 2), np.zeros(2 ** (level - 1) + 3)
    values[2 * i : 2 * i + 5] = {0: [0, -12, 11, -6, 1], n - 1: [1, -6, 11, -12, 0]}.get(
        i, [1, -6, 10, -6, 1]
    )
    return values[1:-1]


def _periodic(level, i):
    if level == 1:
        return (np.cos, np.sin)[i](2 * np.pi * np.arange(4) / 3)
    values = np.zeros(3 * 2 ** (level - 1))
    values[np.arange(2 * i - 1, 2 * i + 4) % len(values)] = [1, -6, 10, -6, 1]
    return np.append(values, values[0])


def _contrasts(labels):
    root = np.sqrt(labels)
    values = root * np.eye(labels)[1:] - 1 / (1 + root)
    values[:, 0] = -1
    return values


def level_functions(kind, labels, gap, level, u):
    """The functions of one level's weights at the points `u`, one a row. NaN is missing."""
    if level == 0:
        return np.ones((1, len(u)))
    missing, u = np.isnan(u), np.nan_to_num(u)
    if kind == "legendre":
        values = [np.sqrt(2 * level + 1) * legendre.Legendre.basis(level)(2 * u - 1)]
    elif kind == "fourier":
        values = [np.sqrt(2) * wave(2 * np.pi * level * u) for wave in (np.cos, np.sin)]
    elif kind == "category":
        values = _contrasts(labels)[:, (u * labels).astype(int)]
    elif kind == "haar":
        cell = np.minimum((u * 2**level).astype(int), 2**level - 1)
        n = 2 ** (level - 1)
        values = np.sqrt(n) * (cell // 2 == np.arange(n)[:, None]) * (2 * (cell % 2) - 1)
    elif kind == "periodic_linear":
        count = 2 if level == 1 else 3 * 2 ** (level - 2)
        values = [_on_nodes(u, _normalised(_periodic(level, i))) for i in range(count)]
    elif gap:
        count = 2 ** max(level - 2, 0)
        values = [_on_nodes(u, _normalised(_prewavelet(level, i))) for i in range(count)]
    else:
        nodes = np.arange(1, 2 ** (level - 1), 2)[:, None]
        values = [u] if level == 1 else np.maximum(0, 1 - abs(2 ** (level - 1) * u - nodes))
    values = np.reshape(values, (-1, len(u))) * ~missing
    return np.vstack([values, 2 * missing]) if gap and level == 1 else values


@dataclass
class Axis:
    kind: str
    labels: int
    gap: bool
    low: float
    high: float

    @classmethod
    def random(cls, rng, kinds):
        kind, gap, low = str(rng.choice(kinds)), bool(rng.random() < 0.4), rng.normal()
        if kind == "category":
            labels = int(rng.integers(2 - gap, 6))
            return cls(kind, labels, gap, -0.5, labels - 0.5)
        return cls(kind, 0, gap, low, low + rng.uniform(0.5, 3))

    @property
    def periodic(self):
        return self.kind in ("fourier", "periodic_linear")

    @property
    def basis(self):
        return _core.Basis(self.kind, self.labels, self.gap)

    @property
    def scale(self):
        if self.labels:
            return _core.Scale.of_labels(self.labels, self.gap)
        return _core.Scale([self.low, self.high], self.periodic, self.gap)

    def draw(self, rng, count):
        x = rng.uniform(self.low, self.high, count)
        x = x.round() if self.labels else x
        x += self.periodic * (self.high - self.low) * rng.integers(-3, 4, count)
        return np.where(self.gap & (rng.random(count) < 0.25), np.nan, x)

    def functions(self, level, x):
        u = (x - self.low) / (self.high - self.low)
        return level_functions(
            self.kind, self.labels, self.gap, level, u % 1 if self.periodic else u
        )


FAMILIES = [
    ["linear", "periodic_linear", "category"],
    ["legendre", "fourier", "category"],
    ["haar", "category", "linear"],
    ["legendre"],
    ["legendre", "linear", "periodic_linear", "fourier", "category"],
]


def random_model(seed, outputs=2, **description):
    """A model on a learned box, with its axes and the columns that gave its marginals."""
    rng = np.random.default_rng(seed)
    axes = [Axis.random(rng, FAMILIES[seed % len(FAMILIES)]) for _ in range(rng.integers(1, 4))]
    if all(axis.kind == "haar" and not axis.gap for axis in axes):
        axes[0].gap = True  # Otherwise the weights would be the paper's.
    tops = np.minimum(rng.integers(0, 5, (3, len(axes))), [axis.basis.top for axis in axes])
    tops[0] = np.maximum(tops[0], 1)
    blocks = [b for b in np.ndindex(*[5] * len(axes)) if (b <= tops).all(axis=1).any()]
    columns = [axis.draw(rng, int(rng.choice([3, 12]))) for axis in axes]
    moments = [
        axis.basis.moments(top, axis.scale.to_unit(x), np.full(len(x), 1 / len(x)))
        for axis, top, x in zip(axes, tops.max(axis=0), columns, strict=True)
    ]
    scales, kinds = [axis.scale for axis in axes], [axis.basis for axis in axes]
    core = _core.Space.from_blocks(scales, moments, np.array(blocks), kinds)
    model = hc.Model(wrap_space(core), rng.normal(size=(core.size, outputs)))
    return hc._model.described(model, **description), axes, columns


def embedding(axes, blocks, X):
    parts = []
    for block in blocks:
        part = np.ones((len(X), 1))
        for axis, level, x in zip(axes, block, X.T, strict=True):
            part = (part[:, :, None] * axis.functions(level, x).T[:, None]).reshape(len(X), -1)
        parts.append(part)
    return np.hstack(parts)


def draw_points(rng, axes, count):
    return np.column_stack([axis.draw(rng, count) for axis in axes])

"""The mathematics in a few lines of plain NumPy, which the library is held to."""

from itertools import combinations, product
from math import comb

import numpy as np


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def cell(u, level):
    """The dyadic interval that holds u. The last one also holds 1."""
    return np.minimum(np.floor(u * 2**level).astype(int), 2**level - 1)


def shapes(dim, total):
    """All levels of `dim` axes that sum to `total`, in lexicographic order."""
    if dim == 1:
        return [(total,)] if total >= 0 else []
    return [(i, *rest) for i in range(total + 1) for rest in shapes(dim - 1, total - i)]


def space_size(dim, level):
    return sum(2 ** (level - k) * comb(level, k) * comb(dim - 1, k) for k in range(level + 1))


def groups(dim, level, max_order=None):
    """For each group of Ψ's columns: the signed axes, their levels, and the first axis's level."""
    order = max_order or dim
    for k in range(min(dim - 1, level, order) + 1):
        for axes in combinations(range(1, dim), k):
            for *levels, first in shapes(k + 1, level - k):
                yield axes, levels, first if k < order else 0


def psi(U, level, max_order=None):
    """The paper's embedding of points of the unit cube, as a dense matrix."""
    parts = []
    for axes, levels, first in groups(U.shape[1], level, max_order):
        box, sign = cell(U[:, 0], first), np.ones(len(U))
        for axis, j in zip(axes, levels, strict=True):
            box = box * 2**j + cell(U[:, axis], j)
            sign *= 2 * (cell(U[:, axis], j + 1) % 2) - 1
        columns = 2 ** (first + sum(levels))
        parts.append((box[:, None] == np.arange(columns)) * sign[:, None])
        parts[-1] *= np.sqrt(columns / 2**level)
    return np.hstack(parts)


def hats(u, level):
    """The functions of one level at degree 1: 1, then u, then ever narrower hats."""
    if level < 2:
        return u[:, None] ** level
    cells = 2 ** (level - 1)
    return np.maximum(1 - np.abs(u[:, None] * cells - np.arange(1, cells, 2)), 0)


def blocks(dim, level, degree, max_order=None):
    """The hyperbolic cross, in the order of the columns."""

    def place(block):
        axes = [axis for axis in range(1, dim) if block[axis]]
        return len(axes), axes, block[1:], block[0]

    return sorted(
        (
            block
            for block in product(range(level + degree + 1), repeat=dim)
            if sum(max(j - degree, 0) for j in block) <= level
            and np.count_nonzero(block) <= (max_order or dim)
        ),
        key=place,
    )


def hat_products(U, level, max_order=None):
    """The embedding at degree 1, as a dense matrix."""
    parts = []
    for block in blocks(U.shape[1], level, 1, max_order):
        part = np.ones((len(U), 1))
        for u, j in zip(U.T, block, strict=True):
            part = (part[:, :, None] * hats(u, j)[:, None, :]).reshape(len(U), -1)
        parts.append(part)
    return np.hstack(parts)


def embedding(U, level, degree, max_order=None):
    return (hat_products if degree else psi)(U, level, max_order)


def kaczmarz(A, y, batch=1):
    """The recursion on rows of one norm. A batch of one is the paper's."""
    w, squared_norm = np.zeros(A.shape[1]), A[0] @ A[0]
    for first in range(0, len(A), batch):
        rows = A[first : first + batch]
        r = y[first : first + batch] - rows @ w
        g = rows.T @ r
        w += min(r @ r / (g @ g), 1 / squared_norm) * g if g.any() else 0
    return w


def smolyak_sum(f, U, level):
    """The lemma's sum at points of the unit cube."""
    dim = U.shape[1]
    return sum(
        (-1) ** k * comb(dim - 1, k) * f((cell(U, np.array(shape)) + 0.5) / 2 ** np.array(shape))
        for k in range(dim)
        for shape in shapes(dim, level - k)
    )


def best_weights(paths, level):
    """The weights of the nearest function of degree 0 to a product of piecewise linear paths."""
    finest = ((paths[:, :-1] + paths[:, 1:]) / 2).reshape(len(paths), 2**level, -1).mean(axis=2)
    parts = []
    for axes, levels, first in groups(len(paths), level):
        part = finest[0].reshape(2**first, -1).mean(axis=1)
        for axis, j in zip(axes, levels, strict=True):
            halves = finest[axis].reshape(2**j, 2, -1).mean(axis=2)
            part = np.outer(part, (halves[:, 1] - halves[:, 0]) / np.sqrt(2)).ravel()
        parts.append(part * np.delete(finest, [0, *axes], axis=0).mean(axis=1).prod())
    return np.concatenate(parts)


def grid(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def gauss_rule(edges):
    """Nodes and weights that are exact for cubics between the edges."""
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    return (middle[:, None] + np.outer(half, [-1, 1]) / np.sqrt(3)).ravel(), np.repeat(half, 2)


def anova(values, masses):
    """Every term of the ANOVA of values on a grid with a product measure, keyed by its axes."""
    terms = {(): values}
    for axis, mass in enumerate(masses):
        for axes, term in list(terms.items()):
            terms[axes] = np.expand_dims(np.tensordot(mass, term, (0, axis)), axis)
            terms[(*axes, axis)] = term - terms[axes]
    return terms

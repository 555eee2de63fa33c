"""Reads, writes and evaluates model files by docs/format.md alone, with none of the library."""

import io
import struct
import zlib

import numpy as np

MAGIC = bytes.fromhex("89 48 43 58 0D 0A 1A 0A")
# A string is a struct format, a list of one type is a counted list, and `bytes` is a text.
FIELDS = {
    "degree": "I",
    "scales": [["d"]],
    "marginals": [["ddd"]],
    "blocks": [["II"]],
    "inputs": [bytes],
    "outputs": [bytes],
    "rms_error": ["d"],
    "deviation": ["d"],
    "samples": "Q",
    "dependence": "d",
    "flags": "I",
    "shifts": ["d"],
    "weights": ["d"],
}


def _take(stream, kind):
    if kind is bytes:
        return stream.read(_take(stream, "Q"))
    if isinstance(kind, list):
        return [_take(stream, kind[0]) for _ in range(_take(stream, "Q"))]
    values = struct.unpack("<" + kind, stream.read(struct.calcsize("<" + kind)))
    return values if len(values) > 1 else values[0]


def _put(value, kind):
    if kind is bytes:
        return _put(len(value), "Q") + value
    if isinstance(kind, list):
        return _put(len(value), "Q") + b"".join(_put(item, kind[0]) for item in value)
    return struct.pack("<" + kind, *(value if len(kind) > 1 else [value]))


def read(data):
    stream = io.BytesIO(data)
    assert _take(stream, "8sIIQ") == (MAGIC, 1, 1, len(data))
    fields = {name: _take(stream, kind) for name, kind in FIELDS.items()}
    assert stream.read() == _put(zlib.crc32(data[:-4]), "I")
    return fields


def framed(body, version=1, kind=1):
    data = _put((MAGIC, version, kind, len(body) + 28), "8sIIQ") + body
    return data + _put(zlib.crc32(data), "I")


def write(fields):
    return framed(b"".join(_put(fields[name], kind) for name, kind in FIELDS.items()))


def _hats(blocks, u):
    for block in blocks:
        values = np.ones(1)
        for axis, j in block:
            nodes = np.arange(1, 2 ** (j - 1), 2)
            own = u[axis] if j == 1 else np.maximum(0, 1 - abs(2 ** (j - 1) * u[axis] - nodes))
            values = np.kron(values, own)
        yield values


def _signs(blocks, u):
    def cells(axis, j):
        return np.arange(2**j) == min(int(2**j * u[axis]), 2**j - 1)

    m = max(sum(j for _, j in block) for block in blocks)
    tops = {tuple(pair for pair in block if pair[0]): dict(block).get(0, 0) for block in blocks}
    for others, t in tops.items():
        values = cells(0, t)
        for axis, j in others:
            values = np.kron(values, cells(axis, j).reshape(-1, 2) @ [-1, 1])
        yield values * np.sqrt(len(values) / 2**m)


def value(fields, x):
    scales, functions = fields["scales"], _hats if fields["degree"] else _signs
    u = [np.interp(at, k, np.linspace(0, 1, len(k))) for at, k in zip(x, scales, strict=True)]
    moved = (u + np.reshape(fields["shifts"], (-1, len(u)))) % 1 if fields["shifts"] else [u]
    row = np.concatenate([part for at in moved for part in functions(fields["blocks"], at)])
    return row @ np.reshape(fields["weights"], (len(row), -1)) / len(moved)

"""The fuzz targets on seeded mutations, as a quick stand-in for `python -m fuzz`."""

import os
import random
import re

import pytest

from fuzz.targets import TARGETS, samples, try_bytes

ODD_VALUES = [
    b"",
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"1e999",
    b"9" * 30,
    b"9" * 5000,
    b"x",
    b"\xff",
    b"\0",
    b"&amp;",
]
ODD_VALUES += [b"null", b"[]", b"{}", b"&lt;", b"(", "\u0663\u00b2".encode()]
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))


def mutated(data, rng):
    """Mostly one value is replaced, since that gets past the outer syntax."""
    kind = rng.choice(["value", "value", "number", "line", "byte", "cut"])
    patterns = {"value": rb'(?<==")[^"]*|(?<==)[^"\s]+', "number": rb"-?\d[\d.e-]*", "line": rb".*\n"}
    start, end = sorted(rng.choices(range(len(data) + 1), k=2))
    if spans := [found.span() for found in re.finditer(patterns.get(kind, rb"$^"), data[:30_000])]:
        start, end = rng.choice(spans)
    if kind == "byte":
        return data[:start] + rng.randbytes(1) + data[start + 1 :]
    new = data[start:end] * rng.choice([0, 2]) if kind in ("line", "cut") else rng.choice(ODD_VALUES)
    return data[:start] + new + data[end:]


@pytest.mark.parametrize("target", TARGETS)
def test_samples_are_read_and_their_mutations_read_or_refused(target, tmp_path):
    for sample in samples()[target]:
        (tmp_path / "sample").write_bytes(sample)
        TARGETS[target](str(tmp_path / "sample"))
    rng = random.Random(0)
    for _ in range(ROUNDS):
        try_bytes(target, mutated(rng.choice(samples()[target]), rng), tmp_path)

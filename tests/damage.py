"""Damage a file at random, and check how pbwatch meets it."""

import numpy as np

from devices import InputError
from tests.support import read_all


def assert_damage_is_met(path, victim=None, rounds=40):
    """Check that `path` gives samples in order or an error that names it, whatever `victim` holds.

    The victim is the file itself, unless another is given.
    """
    victim = victim or path
    intact = victim.read_bytes()
    for seed in range(rounds):
        random, data = np.random.default_rng(seed), bytearray(intact)
        for _ in range(random.integers(1, 4)):
            at = random.integers(min(len(data), random.choice([30, 200, 10**9])) + 1)
            marks = [b"", b"99999999", b"-", b"\n", b"\t", b"0", b"\0", b"e99", random.bytes(4)]
            new = marks[random.integers(len(marks))]
            data[at : at + random.choice([0, len(new), 10**9], p=[0.2, 0.7, 0.1])] = new
        victim.write_bytes(data)
        try:
            found, message = read_all(path, warn=lambda _: None)[0], str(path)
        except InputError as error:
            found, message = {}, str(error)
        assert str(path) in message, seed
        for times_s, _ in found.values():
            assert np.diff(times_s, prepend=0).min(initial=0) >= 0, seed

"""Each fuzz target on a few damaged inputs, and the cases that the fuzzers and the floods have found."""

from random import Random

import pytest

from sniffer.errors import MelsharkError
from tests.fuzz import invariants
from tests.fuzz.seeds import mutated
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_seeds(name):
    rng, target, accepted = Random(0), TARGETS[name], 0
    for seed in rng.choices(list(target.seeds()), k=20 if name in ("captures", "network", "detection") else 100):
        try:
            target.function(mutated(rng, seed) if rng.random() < 0.8 else seed)
            accepted += 1
        except MelsharkError as error:
            assert str(error)
    assert accepted


@pytest.mark.parametrize(
    ("check", "bad"),
    [
        (invariants.plain, "\x1b[2J"),
        (invariants.inert_html, "<p><script>"),
        (invariants.inert_csv, ['1,"=A1"']),
    ],
)
def test_the_checks_can_fail(check, bad):
    with pytest.raises(AssertionError):
        check(bad)

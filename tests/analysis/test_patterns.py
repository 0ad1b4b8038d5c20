import random
import re

import pytest

from sniffer.analysis.filters.patterns import Pattern


def test_it_agrees_with_re_on_random_patterns():
    pieces = r"a b A . \d \w [ab] [^a] []a] \. ( ) (?: | * + ? *? {2} {1,2} {,2} {2,} {0} { ^ $ \b \x61".split()  # noqa: SIM905
    chance, compared = random.Random(1), 0
    for _ in range(4000):
        text = "".join(chance.choices(pieces, k=chance.randint(1, 7)))
        try:
            pattern = Pattern(text)
        except ValueError:
            continue
        compared += 1
        for _ in range(10):
            subject = "".join(chance.choices("aabB1. {", k=chance.randint(0, 6)))
            assert pattern.search(subject) == bool(re.search(text, subject, re.I | re.S)), (text, subject)
    assert compared > 1000


@pytest.mark.parametrize("text", ["(a+)+b", "(a|aa)*b", "(.*){20}b", "a*" * 30 + "b"])
def test_patterns_that_would_backtrack_for_ever(text):
    assert not Pattern(text).search("a" * 5000)
    assert Pattern(text).search("a" * 5000 + "b")


def test_case_can_count():
    assert not Pattern("(?-i)a").search("A")


@pytest.mark.parametrize("text", [r"(a)\1", "(?=a)", "a++", "(a{99}){99}", "(){999999999}", "(" * 999 + ")" * 999, "["])
def test_what_it_cannot_run_is_refused(text):
    with pytest.raises(ValueError, match=r"\w+ \w+"):
        Pattern(text)

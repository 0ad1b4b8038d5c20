"""Regular expressions in time linear in the text.

`re` backtracks, so `(a+)+b` on one frame could outlast the user. Here it only judges single characters and anchors;
the structure round them is an automaton whose states are worked out as the texts reach them.
"""

import re
import warnings
from dataclasses import dataclass, field

MAX_NODES = 2000  # characters and branches, with counted repeats written out
MAX_GROUPS = 50  # nested
MAX_CACHED = 20_000  # transitions

_PIECE = re.compile(
    r"""(?P<open>\((?:\?:|\?P<\w+>|(?!\?)))
      | (?P<repeat>(?:[*+?]|\{(?:\d+,?\d*|,\d*)\})\??)
      | (?P<anchor>[$^]|\\[AZbB])
      | (?P<unsupported>\(|\\[1-9])
      | (?P<atom>\[\^?\]?(?:[^\]\\]|\\.)*\] | \\(?:x..|u.{4}|U.{8}|N\{.*?\}|0[0-7]{0,2}|.) | .)""",
    re.VERBOSE | re.DOTALL,
)
_REPEATS = {"*": "0,", "+": "1,", "?": "0,1"}


@dataclass(eq=False)
class _Node:
    """Takes one character, or passes where an anchor holds, or with no test leads on to several nodes."""

    following: list["_Node"] = field(default_factory=list)
    test: re.Pattern[str] | None = None
    anchor: bool = False


_Item = tuple[str, "str | list[list[_Item]]", int, int | None]  # kind, content, least and most repeats
_State = tuple[frozenset[_Node], str]  # and a character like the one before


class Pattern:
    """Case is ignored, as in Wireshark, unless the pattern starts with (?-i). Raises ValueError, in words."""

    def __init__(self, text: str) -> None:
        self._flags = re.DOTALL | (re.NOFLAG if text.startswith("(?-i)") else re.IGNORECASE)
        text = text.removeprefix("(?-i)").removeprefix("(?i)")
        self._size, self._accept = 0, _Node()
        try:
            with warnings.catch_warnings(action="ignore"):
                re.compile(text)
                self._start = self._either(_parse(text), self._accept)
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(str(error)) from None
        self._steps: dict[tuple[_State, str], _State | None] = {}

    def search(self, text: str) -> bool:
        steps = self._steps
        state: _State = (frozenset(), "")
        for character in (*text, ""):
            try:
                following = steps[state, character]
            except KeyError:
                if len(steps) >= MAX_CACHED:
                    steps.clear()
                following = steps[state, character] = self._step(state, character)
            if following is None:
                return True
            state = following
        return False

    def _step(self, state: _State, character: str) -> _State | None:
        """The state after a character, or None if the pattern has matched before it."""
        nodes, before = state
        todo, seen, reached = [self._start, *nodes], set(), set()
        while todo:
            if (node := todo.pop()) is self._accept:
                return None
            if node not in seen:
                seen.add(node)
                if node.test is None or (node.anchor and node.test.match(before + character, len(before))):
                    todo += node.following
                elif not node.anchor and node.test.match(character):
                    reached.update(node.following)
        return frozenset(reached), "a" if character.isalnum() or character == "_" else " "

    def _either(self, branches: list[list[_Item]], then: _Node) -> _Node:
        starts = []
        for branch in branches:
            start = then
            for item in reversed(branch):
                start = self._repeated(item, start)
            starts.append(start)
        return self._node(starts)

    def _repeated(self, item: _Item, then: _Node) -> _Node:
        _, _, least, most = item
        start = then
        if most is None:
            start = self._node([then])
            start.following.append(self._once(item, start))
        for _ in range((most or least) - least):
            start = self._node([self._once(item, start), then])
        for _ in range(least):
            start = self._once(item, start)
        return start

    def _once(self, item: _Item, then: _Node) -> _Node:
        kind, content, _, _ = item
        if isinstance(content, list):
            return self._either(content, then)
        return self._node([then], re.compile(content, self._flags), kind == "anchor")

    def _node(self, following: list[_Node], test: re.Pattern[str] | None = None, anchor: bool = False) -> _Node:
        self._size += 1
        if self._size > MAX_NODES:
            raise ValueError(f"with its repeats written out, it is longer than {MAX_NODES} characters")
        return _Node(following, test, anchor)


def _parse(text: str) -> list[list[_Item]]:
    """The branches of a pattern that `re` has found well-formed."""
    groups: list[list[list[_Item]]] = [[[]]]
    previous = ""
    for found in _PIECE.finditer(text):
        kind, piece = found.lastgroup or "", found[0]
        if kind == "unsupported" or kind == previous == "repeat":
            raise ValueError("back-references, look-arounds, inner flags and possessive repeats are not supported")
        if kind == "open":
            groups.append([[]])
            if len(groups) > MAX_GROUPS:
                raise ValueError(f"its groups are nested more than {MAX_GROUPS} deep")
        elif piece == ")":
            inner = groups.pop()
            groups[-1][-1].append(("group", inner, 1, 1))
        elif piece == "|":
            groups[-1].append([])
        elif kind == "repeat":
            least, comma, most = (_REPEATS.get(piece[0]) or piece.strip("{}?")).partition(",")
            branch = groups[-1][-1]
            branch[-1] = (*branch[-1][:2], int(least or 0), int(most) if most else None if comma else int(least))
        else:
            groups[-1][-1].append((kind, piece, 1, 1))
        previous = kind
    return groups[0]

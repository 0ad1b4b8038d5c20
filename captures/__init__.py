"""The sample and lesson captures. All are synthetic; `python -m captures.make` writes them."""

from difflib import get_close_matches
from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"
LESSONS = Path(__file__).parent / "lessons"
INDEX = "index.tsv"  # each sample's file and its description


def samples() -> dict[str, str]:
    """Each sample's description by its name, the demo first."""
    return {path.stem: description for path, description in _index()}


def sample_path(name: str) -> Path:
    """Raises ValueError, naming the near names, if there is no such sample."""
    paths = {path.stem: path for path, _ in _index()}
    if name.lower() not in paths:
        near = [known for known in paths if name and name.lower() in known][:4] or get_close_matches(name, paths)
        hint = f"did you mean {' or '.join(near)}?" if near else "try demo, or a name from `melshark protocols`"
        raise ValueError(f"there is no sample {name!r}; {hint}")
    return paths[name.lower()]


def _index() -> list[tuple[Path, str]]:
    rows = (line.split("\t") for line in (SAMPLES / INDEX).read_text("utf-8").splitlines())
    return [(SAMPLES / file, description) for file, description in rows]

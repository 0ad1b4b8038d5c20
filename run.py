"""Set melshark up in .venv, if that is not done yet, and run it. Only Python is needed.

python run.py              the viewer on a sample
python run.py test [...]   the tests; further words go to pytest
python run.py lint         ruff, mypy and the check of import directions
python run.py ...          any melshark command, such as: decode FILE
"""

import os
import subprocess
import sys
import venv
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
LINT = [
    ["ruff", "check", "."],
    ["ruff", "format", "--check", "."],
    *(["mypy", "--platform", platform] for platform in ("linux", "win32", "darwin")),
    ["lint-imports"],
]


def install(extra: str) -> None:
    """Install the project with one of its extras. Once that is done, no network is needed."""
    stamp = ENVIRONMENT / f"installed-{extra or 'melshark'}"
    wanted = sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv; this happens once.", file=sys.stderr)
    try:
        if not any(PROGRAMS.glob("pip*")):
            venv.create(ENVIRONMENT, with_pip=True)
        pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=ROOT, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The set-up failed ({error}). It needs the network once, and on Debian the package python3-venv.")
    stamp.write_text(wanted)


def call(program: str, *arguments: str, cwd: Path | None = None) -> int:
    with subprocess.Popen([str(PROGRAMS / program), *arguments], cwd=cwd) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # the program has had it too, and ends in its own way
                continue


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("melshark needs Python 3.11 or later.")
    task = words[0] if words and words[0] in ("test", "lint") else ""
    install(task)
    if task == "test":
        return call("python", "-m", "pytest", "--numprocesses=auto", *words[1:], cwd=ROOT)
    if task == "lint":
        return max(call(*command, cwd=ROOT) for command in LINT)
    return call("melshark", *(words or ["sample:demo"]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Set up a virtual environment from the pinned versions, and run the project in it. Needs only Python 3.11+.

python dev.py demo [ARGS]    simulate, analyse and serve example sequences
python dev.py test [ARGS]    run the tests
python dev.py check          ruff, mypy, import-linter and a strict build of the manual
python dev.py docs           build the manual; then open build/manual/index.html
python dev.py bench [ARGS]   run the benchmarks
python dev.py cds [ARGS]     any other `cds` command
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
TEST_WORKERS = min((os.cpu_count() or 1) + 1, 4)  # one more than the cores, because many tests wait


def install(with_tools: bool) -> None:
    """Does nothing when the pins, and the place of the checkout, are those of the last install."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    stamps = [ENVIRONMENT / "installed-tools", *([] if with_tools else [ENVIRONMENT / "installed"])]
    if any(stamp.is_file() and stamp.read_text(encoding="ascii") == wanted for stamp in stamps):
        return
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr, flush=True)
    try:
        if not any(SCRIPTS.glob("pip*")):
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"Could not make {ENVIRONMENT}: {error}\nOn Debian and Ubuntu, install python3-venv first.")
    pip = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--constraint", "constraints.txt"]
    done = subprocess.run([*pip, "--editable", ".[dev]" if with_tools else "."], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.stderr.buffer.write(done.stdout[-3000:] + done.stderr[-3000:])
        sys.exit("The install failed. pip's last words are above.")
    stamps[-1].write_text(wanted, encoding="ascii")


def run(command: list[str], folder: Path | None) -> int:
    """Ctrl-C and termination are left to the command, which may have a rig to make safe."""
    with subprocess.Popen(command, cwd=folder) as child:
        signal.signal(signal.SIGINT, lambda *_: None)  # the terminal sends it to the child as well
        signal.signal(signal.SIGTERM, lambda *_: child.terminate())
        return child.wait()


def main(task: str = "", *arguments: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before the package's own check)
        sys.exit("cds-gc needs Python 3.11 or later.")
    module = [PYTHON, "-m"]
    build_manual = [*module, "mkdocs", "build"]
    tasks = {
        "demo": [[*module, "cds", "demo", *arguments]],
        "cds": [[*module, "cds", *arguments]],
        "test": [[*module, "pytest", f"--numprocesses={TEST_WORKERS}", *arguments]],
        "bench": [[*module, "benchmarks", *arguments]],
        "docs": [build_manual],
        "check": [
            [*module, "ruff", "check", "."],
            [*module, "ruff", "format", "--check", "."],
            [*module, "mypy"],
            [str(SCRIPTS / "lint-imports")],
            build_manual,
        ],
    }
    if task not in tasks:
        print(__doc__, file=sys.stderr)
        return 0 if task in ("-h", "--help") else 2
    for_users = task in ("demo", "cds")
    install(with_tools=not for_users)
    codes = [run(command, None if for_users else ROOT) for command in tasks[task]]
    return next((code for code in codes if code), 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Every `sh` and `python` block of the manual runs, page by page, and every link between pages leads somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility import surface

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHELL_SYNTAX = re.compile(r"[|<>$&;*\\]")


def pages(wanted=lambda _: True):
    chosen = [page for page in PAGES if wanted(page.read_text(encoding="utf-8"))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.relative_to(ROOT).as_posix())


@pytest.mark.skipif(sys.platform == "win32", reason="the blocks are written for a POSIX shell")
@pages(BLOCK.search)
def test_the_commands_run(page, command, tmp_path):
    """A process for each command would take most of the time, so only the README and what needs a shell get one."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        lines = code.splitlines()
        plain = all(line.startswith("cds ") for line in lines) and not SHELL_SYNTAX.search(code)
        if language == "python":
            exec(code, {"__name__": "example"})
        elif plain and page.name != "README.md":
            for line in lines:
                command(*shlex.split(line, comments=True)[1:])
        else:
            shell = ["bash", "-e", "-c", code]
            done = subprocess.run(shell, env=environment, capture_output=True, stdin=subprocess.DEVNULL)
            assert done.returncode == 0, f"{code}\n{done.stdout.decode()[-1500:]}\n{done.stderr.decode()[-1500:]}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages()
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    public = {f"{module}.{name}" for module, names in surface.names().items() for name in names}
    assert set(re.findall(r"^::: (.*)", page, re.MULTILINE)) == public


def test_the_paths_in_contributing_exist():
    paths = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []

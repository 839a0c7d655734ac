import sys
from types import SimpleNamespace

import pytest

from cds.cli import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `cds` in this process, in an empty folder: much quicker than a process for each."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["cds", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert code is None or (ended.value.code or 0) == code, out + err
        return SimpleNamespace(out=out, err=err)

    return run

import sys
from pathlib import PurePosixPath

import pytest

from cds.store import Store
from cds.store.database import disks

MOUNTS = (
    "/dev/sda1 / ext4 rw 0 0\n//files/lab /mnt/lab\\040data cifs rw 0 0\n/dev/sdb1 /mnt/lab\\040data/usb vfat rw 0 0\n"
)


def test_the_deepest_mount_decides():
    paths = ("/home/lab/cds.sqlite", "/mnt/lab data/cds.sqlite", "/mnt/lab data/usb/cds.sqlite", "/mnt/lab/cds.sqlite")
    assert [disks.file_system_of(PurePosixPath(path), MOUNTS) for path in paths] == ["ext4", "cifs", "vfat", "ext4"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no table of mounts")
def test_a_store_on_a_share_opens_with_a_warning(tmp_path, monkeypatch, caplog):
    (tmp_path / "mounts").write_text("files:/lab / nfs4 rw 0 0\n")
    monkeypatch.setattr(disks, "_MOUNTS", tmp_path / "mounts")
    Store().close()
    assert "is on a network share" in caplog.text

"""Microsoft's compound file, the container of Shimadzu's `.gcd`, EZChrom's `.dat` and Excel's old `.xls`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import olefile

from cds.errors import CdsError, InputError
from cds.formats.errors import NoTraceError
from cds.formats.vendors.ezchrom_binary import STREAMS, read_ezchrom_streams
from cds.trace import Trace


def read_compound(path: Path) -> list[Trace]:
    with _opened(path) as file:
        names = ["/".join(parts) for parts in file.listdir()]
        streams = {name: file.openstream(name).read() for name in names if name.startswith(STREAMS)}
    if streams:
        return read_ezchrom_streams(streams, str(path))
    if any("Raw Data" in name for name in names):
        from cds.formats.vendors.shimadzu_gcd import read_gcd

        return read_gcd(path)
    if {"Workbook", "Book", "EncryptedPackage"} & set(names):
        raise NoTraceError(f"{path}: is an old or password-protected workbook. Save it as a plain .xlsx or as CSV.")
    raise NoTraceError(f"{path}: is in no format that we read. Export the signal as ANDI (AIA) or CSV.")


@contextmanager
def _opened(path: Path) -> Iterator["olefile.OleFileIO[str]"]:
    try:
        with path.open("rb") as stream:
            header = stream.read(512)
            sector = 1 << int.from_bytes(header[30:32], "little")
            # olefile would take a short last sector, and trusts the header's count of table sectors.
            if sector not in (512, 4096) or path.stat().st_size % 512:
                raise ValueError("it does not end with a whole sector")
            if int.from_bytes(header[44:48], "little") * sector > path.stat().st_size:
                raise ValueError("its header promises more sectors than it holds")
            with olefile.OleFileIO(stream, raise_defects=olefile.DEFECT_INCORRECT) as file:
                yield file
    except CdsError:
        raise
    except Exception as error:  # olefile passes on whatever damaged numbers lead to
        raise InputError(f"{path}: is cut short or damaged: {error}") from error

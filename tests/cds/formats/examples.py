"""Small files in each format, made from one known run: a Gaussian of sigma 1 s and height 5000 at 10 s, on 100."""

import json
import struct

import numpy as np
from scipy.io import netcdf_file

TIME_S = np.arange(101) * 0.2
SIGNAL = np.round(100 + 5000 * np.exp(-0.5 * (TIME_S - 10) ** 2))
AREA = 5000 * np.sqrt(2 * np.pi)
POINTS = list(zip(TIME_S.tolist(), SIGNAL.tolist(), strict=True))


def saved(folder, content, name="run.txt", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def plain(header="time_s,signal", row="{t:.1f},{y:.2f}", scale=1.0):
    rows = [row.format(t=t, minutes=t / 60, y=y * scale, i=i) for i, (t, y) in enumerate(POINTS)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def shimadzu(delimiter="\t", mark=".", extra=(), acquired="3/14/2024 1:05:00 PM"):
    def channel(name, factor):
        return [
            [f"[Chromatogram ({name})]"], ["Interval(msec)", "200"], ["# of Points", "101"], *extra,
            ["R.Time (min)", "Intensity"],
            *([f"{t / 60:.5f}".replace(".", mark), f"{y * factor:.0f}"] for t, y in POINTS), [],
        ]  # fmt: skip

    rows = [
        ["[Header]"], ["Application Name", "LabSolutions"], [],
        ["[Sample Information]"], ["Acquired", acquired], ["Sample Name", "mix, 5 µl"], [],
        ["[Peak Table(Ch1)]"], ["# of Peaks", "1"], ["Peak#", "R.Time", "I.Time", "F.Time", "Area", "Height", "Name"],
        ["1", f"0{mark}167", f"0{mark}100", f"0{mark}233", "12533", "5000", "benzene"], [],
        *channel("Ch1", 1), *channel("Ch2", 2),
    ]  # fmt: skip
    return "".join(delimiter.join(row) + "\r\n" for row in rows)


def chromeleon(european=False):
    def number(text):
        return text.translate(str.maketrans(".,", ",.")) if european else text

    head = (
        "File Path\tchrom://pc/run.chm\nChannel\tFID_1\n\nInjection Information:\nInjection\tmix\n"
        "Inject Time\t14/03/2024 1:05:00 PM +05:30\n\nChromatogram Data Information:\nData Points\t101\n\n"
        "Chromatogram Data:\nTime (min)\tStep (s)\tValue (pA)\n"
    )
    rows = (f"{number(f'{t / 60:.6f}')}\t{number('0.2') if t else 'n.a.'}\t{number(f'{y:,.3f}')}\n" for t, y in POINTS)
    return head + "".join(rows)


def chromeleon_6():
    head = (
        "Channel\tFID_1\n\nSample Information:\nSample\tmix\nDate\t04.03.2024\nTime\t13:05:00\n"
        "Injection Volume (µl)\t0,50\n\nRaw Data Header Information:\nData Points\t101\nSignal Factor\t0,000010\n"
        "Signal Dimension\tmV\nSignal Unit\tVoltage\n\nRaw Data:\nTime(min)\tStep(sec)\tValue(mV)\n"
    )
    return head + plain("", "{minutes:.6f}\t0.20\t{y:.6f}\t").replace(".", ",")


def chromtab():
    head = '"Path","File","Date Acquired","Sample","Misc"\n"D:\\data\\","a.D","14 Mar 2024  13:05","mix",""'
    return "".join(plain(f'{head}\n"Signal: a.D\\{name}.ch"', "{minutes:.3f},{y:.0f}") for name in ("FID1A", "TCD2B"))


def ezchrom(delimiter="\t"):
    rows = [
        ["Version:", "3"], ["Maxchannels:", "2"], ["Sample ID:", "mix"],
        ["Acquisition Date and Time:", "3/14/2024 1:05:00 PM"], ["Sampling Rate:", "5.000000", "10.000000", "Hz"],
        ["Total Data Points:", "101", "50", "Pts."], ["X Axis Title:", "Minutes", "Minutes"],
        ["Y Axis Title:", "pA", "Volts"], ["X Axis Multiplier:", "0.016667", "0.016667"],
        ["Y Axis Multiplier:", "0.125000", "1e-006"],
        *([f"{8 * y:.0f}"] for y in SIGNAL), *([str(1000 + i)] for i in range(50)),
    ]  # fmt: skip
    return "".join(delimiter.join(row) + "\n" for row in rows)


def peaksimple():
    head = "<TYPE>=CHROM\r\n<DESCRIPTION>=FID\r\n<SAMPLE>=mix\r\n<DATE>= 3- 4-2024\r\n<TIME>=13:05:00\r\n"
    points = "".join(f"{y:.0f},7\r\r\n" for y in SIGNAL)
    return f"{head}<RATE>=5Hz\r\n<SIZE>=101\r\n{points}IPOINT=2,0,0,0,0,0.000000,0.000000,0,0,0\r\r\n"


def fusion():
    peaks = [{"label": "N2", "top": 10.0, "area": 12533.0, "height": 5000}, {"label": "CO", "top": 15.0, "area": 0}]
    detector = {"nValuesPerSecond": 5, "nValuesExpected": 101, "values": SIGNAL.tolist(), "analysis": {"peaks": peaks}}
    run = {"annotations": {"name": "mix"}, "runTimeStamp": "2024-03-14T13:05:00.000Z"}
    return json.dumps({**run, "detectors": {"moduleA:tcd": detector}})


def masshunter():
    return "".join(
        plain(f'#"{name} mix 1.D"\n#Point,X(Minutes),Y(Response Units)', "{i},{minutes:.4f},{y:.0f}")
        for name in ("FID1 - A:Signal #1", "TCD2 - B:Signal #2")
    )


def andi(folder, attributes=(), variables=()):
    """Either argument replaces the usual entries; None leaves one out."""
    attributes = {"retention_unit": b"seconds", "detector_unit": b"uV", "sample_name": b"mix", **dict(attributes)}
    variables = {
        "actual_sampling_interval": 0.2, "actual_delay_time": 0.0, "actual_run_time_length": 999.0,
        "peak_retention_time": [10.0], "peak_area": [AREA], "peak_height": [5000.0], "ordinate_values": SIGNAL,
        **dict(variables),
    }  # fmt: skip
    with netcdf_file(folder / "run.cdf", "w") as file:
        for name, value in attributes.items():
            if value is not None:
                setattr(file, name, value)
        file.createDimension("point_number", len(SIGNAL))
        file.createDimension("peak_number", 1)
        for name, value in variables.items():
            if value is not None:
                shape = ("peak_number" if np.size(value) == 1 else "point_number",)[: np.ndim(value)]
                file.createVariable(name, "f", shape).data[...] = value
    return folder / "run.cdf"


def chemstation(channel="FID1A", factor=1):
    """Version 179, with the offsets that the rainbow project documents."""
    header = bytearray(0x1800)
    header[:4] = b"\x03179"
    texts = {0x146: "179", 0x15B: "GC DATA FILE", 0x35A: "mix", 0x957: "14-Mar-24, 13:05:00", 0x9E5: "GC"}
    for at, text in (texts | {0x104C: "pA", 0x1075: f"{channel}, Front Signal"}).items():
        header[at : at + 1 + 2 * len(text)] = bytes([len(text)]) + text.encode("utf-16-le")
    struct.pack_into(">I", header, 0xF8, 179)
    struct.pack_into(">I", header, 0x108, 13)
    struct.pack_into(">Iff", header, 0x116, 13, 0.0, 20_000.0)
    struct.pack_into(">HH", header, 0x101A, 10_000, 50_000)
    struct.pack_into(">d", header, 0x127C, 0.25)
    return bytes(header) + (4 * factor * SIGNAL).astype("<f8").tobytes()


REPORT = """\
=====================================================================
                         Area Percent Report
=====================================================================

Signal 1: FID1 A, Front Signal

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [pA*s]      [pA]         %
----|-------|----|-------|----------|----------|--------|
   1   0.167 BB    0.0392 1.25331e4  5000.00000 1.000e2

Totals :                  1.25331e4  5000.00000
"""

TEXT_FORMATS = {
    "shimadzu": shimadzu, "chromeleon": chromeleon, "ezchrom": ezchrom, "peaksimple": peaksimple, "fusion": fusion,
    "masshunter": masshunter, "plain": plain, "chromeleon 6": chromeleon_6, "chromtab": chromtab,
}  # fmt: skip

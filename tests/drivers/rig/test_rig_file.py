import errno
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from drivers import DriverError, PortSettings, RigFileError, load_rig
from drivers.devices.controllers.eurotherm import ControllerSettings, Eurotherm2400
from drivers.rig import registry
from drivers.rig_operations import diagnose
from drivers.transport import ports
from drivers.transport.serial_port import SerialPort
from drivers.transport.traffic import TrafficLog
from tests.drivers.rigs import conditions, served
from tests.drivers.transcript import parse, playing

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples" / "rigs"
FID = (EXAMPLES / "fid.toml").read_text(encoding="utf-8")


def refusal(text):
    with pytest.raises(RigFileError) as raised:
        load_rig(text, "gc.toml")
    assert all(line.startswith("gc.toml: ") for line in str(raised.value).splitlines())
    return str(raised.value)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_load_without_touching_a_port(path):
    text = path.read_text(encoding="utf-8")
    rig = load_rig(text, str(path))
    assert {port.removeprefix("http://") for port in rig.ports} == set(re.findall(r'(?:port|host) = "(.+?)"', text))
    assert not rig.simulated


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + FID.replace("\n", "\r\n"),
        FID.replace("\n", "\r") + "\x1a",
        FID.replace("[[detector]]", "[detector]").replace('"sielc"', '" SIELC"'),
        FID.replace('"COM3"', '"com3"', 1).replace('"COM6"', r'"\\.\COM6"'),
        FID.replace("format = 1\n", ""),
    ],
)
def test_a_file_as_people_save_it(text):
    rig = load_rig(text, "gc.toml")
    assert (rig.name, rig.ports, rig.limits.column_max_c) == ("gc-1", ("COM3", "COM4", "COM5", "COM6"), 325)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("column_max_c", "colum_max_c", "limits.colum_max_c: unknown key. Did you mean column_max_c?"),
        ("column_max_c = 325", "", "limits.column_max_c: missing"),
        ('address = "C"', 'adress = "C"', "detector.hydrogen.adress: unknown key. Did you mean address?"),
        ("[oven]", "[Oven]", "Oven: unknown key. Did you mean oven?"),
        ("format = 1", "format = 2", "format: this version reads format 1, not 2"),
        ("keithley-6485", "hp-6890", "no detector driver 'hp-6890'. There are: dataq-di-2008, hp-34401a, hp-35900e"),
        ("address = 3", "address = 2", "address 2 on COM3 is already that of the inlet heater"),
        ('"COM5"', '"COM4"', "COM4 is already the port of the inlet pressure"),
        ("address = 2", "address = 2, baud = 19200", "COM3 is set both to 9600 baud 8N1 and to 19200 baud 8N1"),
        ("2e-7", "3e-7", "detector.range_a: should be one of 2e-09"),
        ("oven_max_c = 350", "oven_max_c = nan", "limits.oven_max_c: should be a finite number"),
        ("oven_max_c = 350", "oven_max_c = true", "limits.oven_max_c: should be a valid number"),
        ('address = "A"', 'address = "A\\rBS99"', "inlet.total_flow.address: should be one letter"),
        ('"PSIG"', '"psi"', "G for gauge or A for absolute, not psi"),
        ('"COM5"', "COM5", "Put text in quotes"),
        ('"COM5"', "“COM5”", "Use straight quotes"),
        ("0.2", "0,2", "Write decimals with a point"),
        ("[limits]", "[emulation]\nspeed = 9\n[limits]", "only a rig with simulated = true"),
        ('heater = { port = "COM3", address = 2 }', 'heater = "COM3"', "inlet.heater: should be a table"),
        ("[autosampler]", '[[detector]]\ndriver = "keithley-6485"\nport = "COM9"\n[autosampler]', "own `channel`"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    assert message in refusal(FID.replace(old, new))


def test_all_mistakes_are_listed_at_once():
    text = FID.replace("inlet_max_c", "inlet_max").replace("57600", '"fast"').replace("loop_ul = 0.2", "loop_ul = -1")
    assert [line.split(": ")[1] for line in refusal(text).splitlines()] == [
        "limits.inlet_max",
        "detector.baud",
        "autosampler.loop_ul",
    ]


@pytest.mark.parametrize("text", ["", "detector = []", "oven = 1", "a = " + "[" * 5000, "#" * 2_000_000, "\0", "a = "])
def test_what_is_no_rig_file_is_refused(text):
    refusal(text)


def test_ports_that_cannot_be_opened_are_all_listed(tmp_path):
    text = re.sub(r"COM(\d)", lambda found: (tmp_path / found[0]).as_posix(), FID.replace("COM6", "nonsense://x"))
    problems = diagnose(load_rig(text, "gc.toml"), conditions())
    assert len(problems) == 10
    assert all("cannot open the port" in problem for problem in problems)


@pytest.mark.parametrize(
    ("raised", "words"),
    [
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "there is no such port"),
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "another program is using it"),
    ],
)
def test_windows_reasons_for_a_port_that_will_not_open(monkeypatch, raised, words):
    def refuse(port):
        raise serial.SerialException(f"could not open port {port.port!r}: {raised}")  # as in pyserial's serialwin32

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(OSError, match=words):
        SerialPort(PortSettings(port="COM3"), {})


def test_a_url_without_a_port_number_and_a_plain_file_are_told_in_plain_words(tmp_path):
    with pytest.raises(OSError, match="write it as socket://host:4001"):
        SerialPort(PortSettings(port="socket://127.0.0.1"), {})
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match=r"no serial port|no such port"):
        SerialPort(PortSettings(port=str(tmp_path / "file")), {})


def test_another_packages_driver_is_found_by_its_entry_point_and_held_to_the_limits(tmp_path, monkeypatch):
    """The package is the one that the manual shows."""
    manual = (ROOT / "docs" / "how-to" / "add-a-driver.md").read_text(encoding="utf-8")
    (tmp_path / "acme_gc.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], encoding="utf-8")
    (tmp_path / "acme_gc-1.dist-info").mkdir()
    (tmp_path / "acme_gc-1.dist-info" / "METADATA").write_text("Name: acme-gc\nVersion: 1\n", encoding="utf-8")
    points = f"[{registry.GROUP}]\noven.acme = acme_gc:AcmeOvenSettings\noven.broken = acme_gc:Nothing\n"
    points += "inlet.acme = acme_gc:AcmeOvenSettings\n"
    (tmp_path / "acme_gc-1.dist-info" / "entry_points.txt").write_text(points, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    text = FID.replace('"eurotherm-2400"\nport = "COM3"\naddress = 1', '"acme"\nport = "COM9"')
    rig = load_rig(text, "gc.toml")
    assert rig.oven.name == "oven (Acme) on COM9"
    assert "above column_max_c = 325" in rig.limits.problems(conditions(oven={"initial_c": 330}))[0]
    assert "cannot be loaded from acme_gc:Nothing" in refusal(text.replace('"acme"', '"broken"'))
    inlet = re.sub(r"\[inlet\].*?\n\n", '[inlet]\ndriver = "acme"\nport = "COM8"\n', text, flags=re.DOTALL)
    assert "built a AcmeOven, which is no Inlet" in refusal(inlet)


def test_a_traffic_log_replays_as_a_transcript(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.devices.controllers.modbus.secrets.token_bytes", bytes)
    with served(transport="socket") as setup:
        oven = load_rig(setup.rig_text, "rig.toml", traffic_log=tmp_path / "traffic.log").oven
        oven.connect()
        oven.close()
    log = (tmp_path / "traffic.log").read_text(encoding="utf-8")
    assert [direction for direction, _ in parse(log)].count(">") == 5
    with playing(log) as bench:
        Eurotherm2400("oven", ControllerSettings(port="COM1"), bench).connect()


def test_the_traffic_log_is_bounded_and_a_full_disk_does_not_stop_the_traffic(tmp_path):
    log = TrafficLog(tmp_path / "traffic.log", max_bytes=1000)
    log.open()
    for number in range(100):
        log.record("COM1", ">", str(number))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["traffic.log", "traffic.log.1"]
    assert (tmp_path / "traffic.log").read_text(encoding="utf-8").endswith("COM1 > 99\n")

    def full(text):
        raise OSError(errno.ENOSPC, "No space left on device")

    log._file.write = full
    log.record("COM1", ">", "hydrogen off")
    log.close()
    with pytest.raises(DriverError, match="cannot write the traffic log"):
        TrafficLog(tmp_path).open()


def test_known_usb_devices_are_recognised(monkeypatch):
    class Found(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    usual = {"description": "n/a", "vid": None, "pid": None, "product": None, "serial_number": None}
    found = [
        Found(**usual | {"device": "COM3", "vid": 0x0683, "pid": 0x2008}),
        Found(**usual | {"device": "COM2", "product": "Sielc Autosampler V1.0"}),
        Found(**usual | {"device": "COM1"}),
    ]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
    assert [(port.port, port.usb_id, port.likely_driver) for port in ports.find_ports()] == [
        ("COM1", None, None),
        ("COM2", None, "sielc"),
        ("COM3", "0683:2008", "dataq-di-2008"),
    ]

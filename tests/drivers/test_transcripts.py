"""The example bytes of the makers' manuals, and published captures, against the drivers.

Eurotherm: Series 2000 Communications Handbook HA026230. Alicat: captures published by alicatlib. SIELC: protocol
rev. 1.03. 35900E: replies noted by NOAA's host program and by agilent2herm. Fusion: the requests of INFICON's own
client. The others: the manuals' formats. Exchanges around the examples are constructed from the same sources.
"""

import json
from collections import deque

import pytest

from drivers import DriverError, PortSettings, Reading, SetpointError
from drivers.devices.controllers import modbus
from drivers.devices.controllers.alicat import FlowController, FlowSettings, PressureController, PressureSettings
from drivers.devices.controllers.eurotherm import ControllerSettings, Eurotherm2400
from drivers.devices.controllers.modbus import ModbusUnit, with_crc
from drivers.devices.detectors.dataq import DataqSettings
from drivers.devices.detectors.hp34401a import Hp34401aSettings
from drivers.devices.detectors.hp35900e import Hp35900eSettings
from drivers.devices.detectors.keithley import KeithleySettings
from drivers.devices.fusion.gc import FusionSettings
from drivers.devices.samplers.sielc import SielcSettings, describe_faults
from drivers.devices.samplers.vici import Actuator, ActuatorSettings
from drivers.transport.http_connection import HttpConnection, Reply
from tests.drivers.rigs import direct
from tests.drivers.transcript import parse, playing

PORT = {"port": "COM1", "timeout_s": 0.05}


@pytest.fixture(autouse=True)
def handbook_loopback_data(monkeypatch):
    monkeypatch.setattr(modbus.secrets, "token_bytes", lambda count: b"\x12\x34")


def framed(direction, text):
    return f"{direction} {with_crc(bytes.fromhex(text)).hex(' ')}\n"


UNIT_1 = framed(">", "01 08 00 00 12 34") + framed("<", "01 08 00 00 12 34")


def test_modbus_handbook_frames():
    transcript = """
        > 02 08 00 00 12 34 ED 4F
        < 02 08 00 00 12 34 ED 4F
        > 02 03 00 01 00 02 95 F8
        < 02 03 04 00 12 00 16 E8 F8
        > 02 03 00 01 00 02 95 F8
        < 02 03 04 00 B2 00 D8 69 4E
        > 02 10 00 A4 00 03 06 00 7B 00 96 00 FA 20 71
        < 02 10 00 A4 00 03 C1 D8
    """
    with playing(transcript) as bench:
        unit = ModbusUnit("oven", PortSettings(**PORT), 2, bench)
        assert list(unit.read(1, 2)) == [0, 18, 0, 22]
        assert list(unit.read(1, 2)) == [0, 178, 0, 216]
        unit.write(164, bytes([0, 123, 0, 150, 0, 250]))


def test_eurotherm_reads_a_float_sets_one_and_reports_a_refusal():
    read_setpoint = framed(">", "01 03 80 04 00 02")
    transcript = f"""{UNIT_1}
        > 01 03 80 02 00 02 4C 0B
        < 01 03 04 42 21 00 00 BE 41
        {read_setpoint}{framed("<", "01 03 04 41 C8 00 00")}
        > 01 10 80 04 00 02 04 43 7A 00 00 A7 C7
        < 01 10 80 04 00 02 29 C9
        {read_setpoint}{framed("<", "01 03 04 43 7A 00 00")}
        > 01 10 00 17 00 01 02 00 02 24 B6
        < 01 10 00 17 00 01 B1 CD
        > 01 10 00 17 00 01 02 00 02 24 B6
        < 01 90 03 0C 01
    """
    with playing(transcript) as bench:
        controller = Eurotherm2400("oven", ControllerSettings(**PORT), bench)
        assert controller.reading() == Reading(40.25)
        controller.hold(250)
        controller.command(23, 2)
        with pytest.raises(DriverError, match="refused to write word 23: bad value"):
            controller.command(23, 2)


def test_the_oven_program_goes_out_as_these_frames_in_this_order(monkeypatch):
    setup = direct()
    method = setup.conditions.model_copy(
        update={
            "oven": setup.conditions.oven.model_validate(
                {"initial_c": 40, "initial_hold_min": 2, "ramps": [{"rate_c_min": 10, "final_c": 200}]}
            )
        }
    )
    sent, cable = [], setup.rack.cables["heat"]
    carry = cable.from_host
    monkeypatch.setattr(cable, "from_host", lambda data: (sent.append((">", data)), carry(data)))
    setup.rig.oven.prepare(method)
    setup.rig.oven.start(0)
    expected = parse("""
        > 01 10 20 90 00 01 02 00 03 DA C3
        > 01 10 C1 24 00 02 04 00 01 D4 C0 A3 41
        > 01 10 20 98 00 01 02 00 01 5A 4A
        > 01 10 C1 32 00 02 04 43 48 00 00 B9 65
        > 01 10 C1 34 00 02 04 41 20 00 00 B9 2B
        > 01 10 00 17 00 01 02 00 02 24 B6
    """)
    assert [entry for entry in sent if entry[1][1] == 16][-6:] == expected


VERSION = r"""
    > "AVE\r"
    < "A   10v20.0-R24 Jan  9 2025,15:04:07\r"
"""
NEW_LAYOUT = r"""
    > "A??D*\r"
    < "A D00 ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________\r"
    < "A D01 700 Unit ID                    string          1\r"
    < "A D02 002 Abs Press                  s decimal     7/2 010 02 PSIA\r"
    < "A D05 005 Mass Flow                  s decimal     7/2 012 02 SCCM\r"
    < "A D06 037 Mass Flow Setpt            s decimal     7/2 012 02 SCCM\r"
    < "A D07 703 Gas                        string          6\r"
    > "A\r"
    < "A +014.62 +021.89 +000.00 +000.00 +078.95     N2\r"
    > "AFPF 5\r"
    < "A +500.00 12 SCCM\r"
"""
OLD_LAYOUT = r"""
    > "A??D*\r"
    < "A  D00 NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__\r"
    < "A  D02 Pressure    signed    +000.00  +160.00     PSIA\r"
    < "A  D06 SetPoint    signed    +0000.0  +0500.0     SCCM\r"
    < "A  D09 Status      string         na      LCK       na\r"
    > "A\r"
    < "A +014.52 +021.50 +0000.1 +0000.2 0116.3      N2\r"
"""


@pytest.mark.parametrize("layout", [NEW_LAYOUT, OLD_LAYOUT], ids=["10v20", "5v12"])
def test_alicat_learns_its_unit_and_full_scale(layout):
    with playing(VERSION * 2 + layout) as bench:
        controller = FlowController("air", FlowSettings(**PORT), bench)
        controller.connect()
        assert controller.range_problems(500) == []
        assert "501 mL/min is above its full scale, 500 mL/min" in controller.range_problems(501)[0]


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("A +014.62 +021.89 +000.00 +000.00 +078.95     N2", (0, 78.95, 0.01, ("N2",))),
        ("A +014.52 +021.50 +0000.1 +0000.2 0116.3      N2", (0.2, 116.3, 0.1, ("N2",))),
        ("A +014.52 +021.50 -0000.1 -0000.2 0116.3 +00012.5 He MOV XYZ", (-0.2, 116.3, 0.1, ("He", "MOV", "XYZ"))),
    ],
)
def test_alicat_frames(line, values):
    with playing(VERSION + f'> "A\\r"\n< "{line}\\r"') as bench:
        assert tuple(vars(FlowController("air", FlowSettings(**PORT), bench).frame()).values()) == values


def test_an_alicat_meter_is_not_taken_for_a_controller():
    poll = r"""
        > "A\r"
        < "A +14.633 +022.97 -00.034 -00.034    Air\r"
    """
    with playing((VERSION + poll) * 3) as bench, pytest.raises(DriverError, match="makes no sense"):
        FlowController("air", FlowSettings(**PORT), bench).frame()


@pytest.mark.parametrize(("unit", "gauge_kpa"), [("barG", 110.4), ("barA", 9.075), ("PSIG", 7.6118)])
def test_alicat_pressure_is_given_as_gauge(unit, gauge_kpa):
    with playing(VERSION + '> "A\\r"\n< "A +01.104 +00.000 LCK\\r"') as bench:
        reading = PressureController("inlet", PressureSettings(**PORT, unit=unit), bench).reading()
        assert reading.actual == pytest.approx(gauge_kpa, abs=1e-4)


def test_alicat_setpoint_with_and_without_the_space_and_one_that_is_ignored():
    transcript = r"""
        > "AS5.44\r"
        < "\r?\r"
        > "AS 5.44\r"
        < "A +014.62 +021.89 +000.00 +000.00 +005.44     N2\r"
        > "AS 100\r"
        < "A +014.62 +021.89 +000.00 +000.00 +005.44     N2\r"
    """
    with playing(VERSION + transcript) as bench:
        controller = FlowController("air", FlowSettings(**PORT, unit="SCCM"), bench)
        controller.hold(5.44)
        with pytest.raises(SetpointError, match=r"set to 100 mL/min but reads back as 5\.44"):
            controller.hold(100)


KEITHLEY = r"""
    > 03 2A 49 44 4E 3F 0D
    < "KEITHLEY INSTRUMENTS INC.,MODEL 6485,4038279,C01   Jun 23 2010 12:22:00/A02  /H\r"
"""


@pytest.mark.parametrize("ending", [r"\r", r"\n", r"\r\n", r"\n\r"])
@pytest.mark.parametrize(
    ("reply", "amperes"),
    [
        ("+1.234500E-11,+1.250000E+01", 1.2345e-11),
        ("+1.040564E-06, +2.236299E+02", 1.040564e-6),
        ("+9.9E37,+1.250000E+01", 2.1e-7),
        ("+9.91E37,+1.250000E+01", None),
    ],
)
def test_keithley_readings(reply, amperes, ending):
    with playing(KEITHLEY * 2 + f'> "READ?\\r"\n< "{reply}{ending}"') as bench:
        meter = KeithleySettings(**PORT).meter(bench)
        meter.connect()
        assert meter.level() == (amperes and pytest.approx(amperes, rel=1e-9, abs=0))


def test_keithley_is_zeroed_and_the_zero_check_is_taken_off_last():
    def setting(command):
        return f'> "{command}SYST:ERR?\\r"\n< "0,\\"No error\\"\\r"\n'

    zeroing = ["*RST", "SYST:ZCH ON", "CURR:RANG 2e-9", "INIT", "SYST:ZCOR:ACQ", "SYST:ZCOR ON", "CURR:RANG:AUTO OFF"]
    working = ["CURR:NPLC 2", "SYST:AZER OFF", "SENS:AVER OFF", "SENS:MED OFF", "TRIG:COUN 1", "FORM:ELEM READ,TIME"]
    transcript = KEITHLEY + setting("") + "".join(setting(each + r"\r") for each in [*zeroing, "CURR:RANG 2e-7"])
    transcript += '> "SYST:LFR?\\r"\n< "50\\r"\n' + "".join(
        setting(each + r"\r") for each in [*working, "SYST:ZCH OFF"]
    )
    with playing(transcript) as bench:
        KeithleySettings(**PORT, baud=57600).meter(bench).configure(20)


HP = r"""
    > "SYST:REM\n*IDN?\n"
    < "HEWLETT-PACKARD,34401A,0,11-5-2\r\n"
"""


@pytest.mark.parametrize(("reply", "volts"), [("+1.00010310E+01", 10.001031), ("-9.90000000E+37", -10)])
def test_34401a_readings(reply, volts):
    with playing(HP * 2 + f'> "READ?\\n"\n< "{reply}\\r\\n"') as bench:
        meter = Hp34401aSettings(**PORT, kind="tcd", range_v=10).meter(bench)
        meter.connect()
        assert meter.level() == volts


def test_a_34401a_reading_that_has_lost_a_digit_is_asked_for_again():
    ask = '> "READ?\\n"\n< "{}\\r\\n"\n'
    with playing(HP + ask.format("+1.0010310E+01") + HP + ask.format("+1.00010310E+01")) as bench:
        assert Hp34401aSettings(**PORT, kind="tcd").meter(bench).level() == 10.001031


def test_another_meter_is_named():
    with playing(HP.replace("34401A", "34970A") * 2) as bench, pytest.raises(DriverError, match=r"itself HEW.*34970A"):
        Hp34401aSettings(**PORT, kind="tcd").meter(bench).connect()


def test_dataq_scan_list_and_stream():
    def echoed(*commands):
        return "".join(f'> "{command}\\r"\n< "{command}\\r"\n' for command in commands)

    stop = '> "stop\\rinfo 0\\r"\n< "stop\\rinfo 0 DATAQ\\r"\n'
    transcript = stop + echoed("slist 0 3328", "filter 0 1", "slist 1 8", "endo 0", "ps 0", "srate 4", "dec 2")
    transcript += f'> "start\\r"\n< {"00 40 00 7F " * 300}\n' + stop  # 100 scans a second for 3 s: the base is 800
    transcript += echoed("dec 20") + '> "start\\r"\n< 00 40 55 7F 00 C0 AA 7F\n'
    with playing(transcript) as bench:
        meter = DataqSettings(**PORT, kind="tcd").meter(bench)
        meter.configure(10)
        began_s = bench.clock.now_s()
        meter.begin()
        bench.clock.sleep(0.2)
        assert [(round(time_s - began_s, 6), volts) for time_s, volts in meter.take()] == [(0.05, 0.5), (0.15, -0.5)]


HP35900E = r"""
    > "SYID~"
    < "SYID HP35900E, Rev E.02.04.32\n"
    > "BVSS~"
    < "BVSS OFF, 142, 12, 0, 6036980\n"
    > "BVSP~"
    > "BVRS~"
    > "BVCL~"
    > "BVSL 100~"
    > "BVSL ?~"
    < "BVSL 100\n"
    > "BVSS~"
    < "BVSS OFF, 142, 12, 0, 6036990\n"
    > "BVST~"
    > "BVSS~"
    < "BVSS ON, 0, 5, 2, 6037200\n"
    > "BVDF HEX, 2~"
    > "BVRD~"
"""


@pytest.mark.parametrize(("port", "ending"), [("COM1", r"\r\n"), ("socket://127.0.0.1:9100", r"\n")])
@pytest.mark.parametrize(
    ("digits", "volts"),
    [("0023F73C0023F725", [0.00072, 0.00072]), ("0100000008000000", [0.14492, 1.3193]), ("0023F73C023F725", [])],
    ids=["idle", "as OpenLab shows them", "a digit lost"],
)
def test_35900e_set_up_and_values(port, ending, digits, volts):
    with playing(HP35900E.replace("~", ending) + f'< "BVRD HEX, 002;{digits}\\n"') as bench:
        meter = Hp35900eSettings(port=port, timeout_s=0.05, kind="fid", input="B").meter(bench)
        meter.configure(10)
        meter.level()
        times_s, found = zip(*meter.take(), strict=True) if volts else (meter.take(), [])
        assert list(found) == pytest.approx(volts, abs=3e-5)
        assert list(times_s) == pytest.approx([0.05, 0.15][: len(volts)])


def test_fusion_requests_for_one_run(monkeypatch):
    manager, tag = "/v1/scm/sessions/system-manager", "cdsTAG"
    run = {
        "methodName": "CO2 lab",
        "annotations": {"tags": [tag], "valcoPosition": 3},
        "detectors": {"moduleA:tcd": {"values": [0, 5, 2], "nValuesPerSecond": 50, "nValuesExpected": 3}},
    }

    def state(name, times=1):
        return [(f"GET {manager}/publicConfiguration", ["public:sequence-not-loaded", f"public:{name}"])] * times

    annotations = f'"annotations": {{"name": "lot 7 {tag}", "tags": ["{tag}"]}}'
    transcript = deque(
        [
            *state("standby"),
            ("GET /system/modules", {"moduleA": {}}),
            (
                "GET /v1/methods/userMethods/CO2%20lab",
                {"modules": {"moduleA": {"devices": {"tcd": {"collectTime": 9}}}}},
            ),
            ("GET /valcoSelector", {"position": 1, "positions": 10}),
            ("GET /v1/runData/storageLimit", "approaching"),
            *state("standby", 5),
            (f"GET {manager}!cmd.loadMethod?methodLocation=/v1/methods/userMethods/CO2%20lab", {}),
            *state("loading-method"),
            *state("ready", 5),
            ("GET /v1/lastRun", {"dataLocation": "/runData/old"}),
            (f"GET /v1/runData?text={tag}&limit=5", {"runs": []}),
            ("GET /runData/old", {"methodName": "CO2 lab"}),
            ("PUT /valcoSelector/position 3", {}),
            ("GET /valcoSelector/position", 3),
            *state("ready"),
            (f'POST {manager}!cmd.run {{"runWhenReady": true, {annotations}}}', {"runWhenReady": "true"}),
            *state("method-running"),
            *state("loading-method"),
            ("GET /v1/lastRun", {"dataLocation": "/runData/new"}),
            ("GET /runData/new", run),
        ]
    )

    def exchange(_, verb, path, data):
        request, answer = transcript.popleft()
        assert f"{verb} {path} {(data or b'').decode()}".strip() == request
        return Reply(200, json.dumps(answer).encode())

    monkeypatch.setattr(HttpConnection, "exchange", exchange)
    monkeypatch.setattr("drivers.devices.fusion.gc._tag_of", lambda *_: tag)
    with playing("") as bench:
        gc = FusionSettings(host="127.0.0.1:1", method="CO2 lab", modules=("A",), flush_s=0).build(bench)
        gc.connect()
        while not gc.ready():
            bench.clock.sleep(1)
        gc.announce("lot 7", "key")
        gc.load("3", 0)
        gc.detectors[0].start(gc.inject())
        bench.clock.sleep(1)
        points = gc.detectors[0].read()
    assert (points.time_s.tolist(), points.signal.tolist(), list(transcript)) == ([0, 0.02, 0.04], [0, 5, 2], [])


SIELC = r"""
    > "\r>1 A1?\r"
    < "<1 A1/\"0001\"\r"
"""


def sielc(*pairs):
    return "".join(f'> ">1 {sent}\\r"\n< "<1 {answer}\\r"\n' for sent, answer in pairs)


LOADING = SIELC + sielc(("B1?", "B1=0"), ("B4=21", "B4=21"), ("B4?", "B4=21"), ("B5=2", "B5=2"), ("B5?", "B5=2"))


def test_sielc_injection_is_timed_by_the_first_sight_of_the_turned_valve():
    states = [("B1?", f"B1={state}") for state in (11, 12, 13, 14, 15)]
    with playing(LOADING + sielc(("B3=1", "B3=1"), *states)) as bench:
        sampler = SielcSettings(**PORT).build(bench)
        sampler.load("21", 2)
        assert sampler.inject() == pytest.approx(3 * 0.1 + 0.02)


def test_sielc_refusal():
    with playing(LOADING + sielc(("B3=1", "B3!NotReady"))) as bench:
        sampler = SielcSettings(**PORT).build(bench)
        sampler.load("21", 2)
        with pytest.raises(DriverError, match="refused B3=1: NotReady"):
            sampler.inject()


@pytest.mark.parametrize("text", ["00000110", "6"])
def test_sielc_fault_bits_in_either_spelling(text):
    assert describe_faults(text) == (6, f"tray rotation, arm blocked (B2={text})")


@pytest.mark.parametrize("arrived", [r'"CP04\r"', r'"Position is  = 4\r"', "00 43 50 34 0D", r'"GO4\rCP4\r"'])
def test_vici_move(arrived):
    transcript = rf"""
        > "AM\r"
        < "AM3\r"
        > "CP\r"
        < "CP01\r"
        > "GO4\r"
        > "CP\r"
        < {arrived}
        > "NP\r"
        < "NP = 10\r"
    """
    with playing(transcript) as bench:
        selector = Actuator("selector", ActuatorSettings(**PORT), bench, selector=True)
        selector.go("4")
        assert selector.position_count() == 10


def test_vici_on_rs485():
    with playing('> "/ZAM\\r"\n< "AM1\\r"\n> "/ZCP\\r"\n< "CPA\\r"') as bench:
        assert (
            Actuator("valve", ActuatorSettings(**PORT, address="Z", rs485=True), bench, selector=False).position()
            == "A"
        )

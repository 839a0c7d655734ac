"""Other people's implementations: their servers against our drivers, their clients against our emulators.

All but pymodbus and minimalmodbus are optional: `pip install labmcp-alicat alicat pymeasure vicivalve di2008-python
MicroGCFusionAPI`.
"""

import asyncio
import sys
import threading
import time

import pytest
import serial

from drivers import Bench, DriverError, PortSettings, SetpointError, WallClock
from drivers.devices.controllers.alicat import FlowController, FlowSettings
from drivers.devices.controllers.eurotherm import ControllerSettings, Eurotherm2400
from drivers.devices.controllers.modbus import ModbusUnit
from drivers.limits import Limits
from simulator.emulators import serve, serve_fusion
from tests.drivers.fusion import METHOD, STREAMS
from tests.drivers.rigs import VIALS, conditions, tcd_conditions

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def pymodbus_port():
    """RTU frames on a loopback socket, as from a serial device server."""
    pytest.importorskip("pymodbus", minversion="3.16")
    from pymodbus import FramerType
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def start():
        device = SimDevice(1, simdata=[SimData(0, count=65000, values=0, datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, framer=FramerType.RTU, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(start(), loop).result(60)
    yield server.transport.sockets[0].getsockname()[1]
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(60)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def test_our_modbus_client_against_the_pymodbus_server(pymodbus_port):
    from pymodbus import FramerType
    from pymodbus.client import ModbusTcpClient

    port = {"port": f"socket://127.0.0.1:{pymodbus_port}", "timeout_s": 10}
    controller = Eurotherm2400("oven", ControllerSettings(**port), Bench(WallClock(), Limits()))
    with ModbusTcpClient("127.0.0.1", port=pymodbus_port, framer=FramerType.RTU, timeout=10) as theirs:
        theirs.write_registers(0x8002, theirs.convert_to_registers(40.25, theirs.DATATYPE.FLOAT32))
        assert controller.reading().actual == 40.25
        controller.hold(250.5)
        controller.set_duration(8338, 120, "a hold")
        kept = [theirs.read_holding_registers(word, count=2).registers for word in (0x8004, 0xC124)]
        assert theirs.convert_from_registers(kept[0], theirs.DATATYPE.FLOAT32) == 250.5
        assert theirs.convert_from_registers(kept[1], theirs.DATATYPE.UINT32) == 120_000
    controller.close()
    unit = ModbusUnit("oven", PortSettings(**port), 1, Bench(WallClock(), Limits()))
    with pytest.raises(DriverError, match="bad address"):
        unit.read(65500, 2)
    unit.link.close()


@needs_pty
def test_minimalmodbus_programs_our_emulated_oven():
    minimalmodbus = pytest.importorskip("minimalmodbus")
    with (
        serve(conditions(), VIALS, speed=200) as emulation,
        serial.Serial(emulation.outlets["heat"].port, timeout=1) as port,
    ):
        oven = minimalmodbus.Instrument(port, 1)
        port.timeout = 10
        assert oven.read_register(122) >> 8 == 0x24
        oven.write_register(2, 40.5, number_of_decimals=1, functioncode=6)
        assert oven.read_float(0x8004) == 40.5
        oven.write_register(8328 + 2, 1)
        oven.write_register(8336, 1)
        oven.write_float(0x8000 + 2 * 8337, 90)
        oven.write_float(0x8000 + 2 * 8338, 60)
        oven.write_register(23, 2)
        wait_for(lambda: oven.read_register(23) == 16 and oven.read_float(0x8002) == 90)
        port.timeout = 2  # it waits for a reply of full length
        with pytest.raises(minimalmodbus.IllegalRequestError):
            oven.write_float(0x8004, 9000)


@pytest.mark.parametrize("dialect", ["canonical", "legacy"])
def test_our_alicat_driver_against_the_labmcp_simulator(dialect):
    theirs = pytest.importorskip("labmcp_alicat.simulator").AlicatSimulator(layout_dialect=dialect, zero_offset=0)

    class BytePort:
        said = b""

        def write(self, data):
            reply = theirs.handle(data.decode()) or []
            self.said += "".join(f"{line}\r" for line in ([reply] if isinstance(reply, str) else reply)).encode()

        def read(self, *, wait):
            said, self.said = self.said, b""
            return said

    bench = Bench(WallClock(), Limits(), open_wire=lambda *_: BytePort())
    ours = FlowController("air", FlowSettings(port="COM1"), bench)
    ours.connect()
    ours.choose_gas("He")
    ours.hold(123.4)
    assert (theirs.gas, theirs.setpoint) == (7, 123.4)
    wait_for(ours.settled)
    assert ours.reading().actual == pytest.approx(123.4, rel=0.03)
    assert "above its full scale, 500" in ours.range_problems(600)[0]
    with pytest.raises(SetpointError):
        ours.hold(600)


@needs_pty
def test_the_alicat_client_drives_our_emulated_flow_controller():
    alicat = pytest.importorskip("alicat")

    async def drive(port):
        async with alicat.FlowController(port, unit="B", timeout=10) as controller:
            await controller.set_flow_rate(55.5)
            return await controller.get()

    with serve(conditions(), VIALS) as emulation:
        state = asyncio.run(drive(emulation.outlets["gas"].port))
    assert (state["mass_flow"], state["setpoint"], state["gas"]) == (55.5, 55.5, "N2")


@needs_pty
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_reads_our_emulated_34401a():
    hp = pytest.importorskip("pymeasure.instruments.hp")
    from pymeasure.adapters import SerialAdapter

    with serve(tcd_conditions(), VIALS) as emulation:
        port = emulation.outlets["tcd-meter"].port
        adapter = SerialAdapter(port, timeout=10, write_termination="\n", read_termination="\r\n")
        meter = hp.HP34401A(adapter)
        meter.remote_control_enabled = True
        meter.range_, meter.nplc, meter.trigger_source, meter.sample_count = 1, 1, "IMM", 3
        assert (meter.id.split(",")[1], meter.nplc, meter.autorange) == ("34401A", 1, False)
        assert meter.reading == pytest.approx([0.0005] * 3, abs=0.0003)  # the TCD's background, 0.5 mV
        assert meter.check_errors() == []
        adapter.close()


@needs_pty
def test_vicivalve_moves_our_emulated_actuators():
    vicivalve = pytest.importorskip("vicivalve")
    with (
        serve(conditions(), VIALS, sampler="vici") as emulation,
        serial.Serial(emulation.outlets["valves"].port) as port,
    ):
        selector, valve = vicivalve.VICI(port, positions=10, address=1), vicivalve.VICI(port, address=2)
        assert selector.switch_valve(2)
        assert selector.current_position() == 2
        assert valve.toggle() == "B"
        assert valve.current_position() == "B"
        assert emulation.rack.machine.injections == 1


@needs_pty
def test_di2008_python_reads_our_emulated_digitiser(monkeypatch):
    di = pytest.importorskip("di2008_python")
    with serve(tcd_conditions(), VIALS, meter="dataq-di-2008") as emulation:
        found = serial.tools.list_ports_common.ListPortInfo(emulation.outlets["digitiser"].port)
        found.hwid, found.location = "USB VID:PID=0683:2008", "1-1"
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [found])
        emulation.rack.devices["digitiser"]._sources[0] = lambda times_s: [0.25] * len(times_s)
        layout = {di.DI2008AnalogChannels.CH1: (di.DI2008AnalogLayout.ADC, di.DI2008ADCRange.V1)}
        theirs = di.di2008_python._DI2008Instance(1, layout | {di.DI2008Timeout: 0.2})
        theirs.start()
        assert list(theirs.read_di2008().values()) == [0.25]
        theirs.scw.conn.close()
        theirs.scw = None


def test_inficons_own_client_runs_our_emulated_fusion(monkeypatch):
    client = pytest.importorskip("MicroGCFusionAPI.fusion")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serve_fusion(METHOD, STREAMS, speed=200) as emulation:
        unit = client.Fusion(emulation.outlets["lan"].port.removeprefix("socket://"))
        unit.control.loadMethod(METHOD.id)
        wait_for(lambda: unit.status()["system"] == "public:ready")
        unit.valco.setPos(2)
        unit.control.runWithName("lot 7", ["a tag"])
        wait_for(lambda: emulation.rack.unit.runs)
        run = unit.data.getData(next(iter(emulation.rack.unit.runs)))
        unit.close()
    assert run["annotations"] == {"name": "lot 7", "tags": ["a tag"], "valcoPosition": 2}
    assert list(run["detectors"]) == ["moduleA:tcd", "moduleB:tcd"]

"""The Fusion's driver on its emulator, with no socket in between or on a loopback port."""

import http.client
import io
from contextlib import contextmanager
from types import SimpleNamespace

import tomlkit

import methods
from drivers import load_rig
from drivers.rig.rig_file import assemble_rig
from drivers.transport.http_connection import Reply
from simulator.emulators import serve_fusion
from simulator.emulators.fusion.rack import FusionRack
from tests.drivers.rigs import Setup, conditions

METHOD = methods.parse_method(
    """
    format = 1
    id = "two-gases"
    title = "Two gases"
    unit = "mol %"
    channels = [{ name = "moduleA:tcd" }, { name = "moduleB:tcd" }]
    components = [{ name = "nitrogen", channel = "moduleA:tcd" }, { name = "ethane", channel = "moduleB:tcd" }]
    retention_times_min = { nitrogen = 0.2, ethane = 0.1 }
    calibration = { scheme = "external_standard" }
    """,
    "two gases",
)
STREAMS = {"1": {"nitrogen": 2, "ethane": 1}, "2": {"nitrogen": 4, "ethane": 3}}


def new_host(rack, edit=lambda table: None, before_request=lambda: None):
    """A rig on that unit, as a new process would load it."""
    document = rack.document({"lan": "127.0.0.1:1"})
    edit(document["gc"])
    rig = assemble_rig(tomlkit.dumps({"simulated": True, "emulation": {}} | document), "rig.toml", clock=rack.clock)
    cable = rack.cables["lan"]

    def exchange(verb, path, data):
        before_request()
        cable.from_host(
            f"{verb} {path} HTTP/1.1\r\nContent-Length: {len(data or b'')}\r\n\r\n".encode() + (data or b"")
        )
        heard = bytes(cable.arrived)
        cable.hang_up()
        if not heard:
            raise TimeoutError
        response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda *_: io.BytesIO(heard)))
        response.begin()
        return Reply(response.status, response.read())

    rig.autosampler._api.connection.exchange = exchange
    return rig


def direct_fusion(**options):
    rack = FusionRack(METHOD, STREAMS)
    return Setup(new_host(rack, **options), rack, conditions())


@contextmanager
def served_fusion(**options):
    with serve_fusion(METHOD, STREAMS, speed=1e5, **options) as emulation:
        rig = load_rig(emulation.rig_text, "rig.toml")
        try:
            yield Setup(rig, emulation.rack, conditions(), emulation.rig_text)
        finally:
            for device in rig.devices:
                device.close()

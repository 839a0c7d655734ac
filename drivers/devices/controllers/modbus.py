"""Modbus RTU, as far as temperature controllers need it: reading and writing words, and the loopback."""

import secrets
import struct
from functools import lru_cache

from drivers.bench import Bench
from drivers.errors import DriverError
from drivers.transport.connection import Question
from drivers.transport.port_settings import PortSettings

_READ, _LOOPBACK, _WRITE = 3, 8, 16
_REFUSED = 0x80
_REFUSALS = {1: "function not supported", 2: "bad address", 3: "bad value"}
_SILENCE_BITS = 3.5 * 11
_SHORTEST_SILENCE_S = 0.00175


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


@lru_cache(maxsize=256)  # the same few frames come round every second
def with_crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, "little")


def _find_frame(heard: bytes, head: bytes, length: int) -> bytes | None:
    """A frame with a good CRC, wherever noise has left it."""
    at = heard.find(head)
    while at >= 0:
        frame = heard[at : at + length]
        if len(frame) == length and with_crc(frame[:-2]) == frame:
            return frame
        at = heard.find(head, at + 1)
    return None


def _question(body: bytes, reply_head: bytes, reply_length: int) -> Question[bytes]:
    refusal = bytes([body[0], body[1] | _REFUSED])
    return Question(
        with_crc(body), lambda heard: _find_frame(heard, reply_head, reply_length) or _find_frame(heard, refusal, 5)
    )


class ModbusUnit:
    def __init__(self, label: str, settings: PortSettings, address: int, bench: Bench) -> None:
        self._address = address
        silence_s = max(_SILENCE_BITS / settings.baud, _SHORTEST_SILENCE_S)
        self.link = bench.link(label, settings, self._loopback, address=str(address), silence_s=silence_s)

    def read(self, word: int, count: int) -> bytes:
        body = struct.pack(">BBHH", self._address, _READ, word, count)
        question = _question(body, body[:2] + bytes([2 * count]), 5 + 2 * count)
        return self._accepted(question, f"read word {word}")[3:-2]

    def write(self, word: int, data: bytes) -> None:
        head = struct.pack(">BBHH", self._address, _WRITE, word, len(data) // 2)
        self._accepted(_question(head + bytes([len(data)]) + data, head, 8), f"write word {word}")

    def _accepted(self, question: Question[bytes], action: str) -> bytes:
        frame = self.link.ask(question)
        if frame[1] & _REFUSED:
            raise DriverError(f"{self.link.name}: refused to {action}: {_REFUSALS.get(frame[2], f'code {frame[2]}')}")
        return frame

    def _loopback(self) -> Question[bytes]:
        """With fresh data each time, so that no earlier reply can pass for its echo."""
        body = bytes([self._address, _LOOPBACK, 0, 0]) + secrets.token_bytes(2)
        return _question(body, body, 8)

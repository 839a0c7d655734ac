"""How bytes reach a device. It knows no device.

`serial_port` moves the bytes, `shared_port` lets several devices use one port, and `connection` pairs each request
with its reply. `http_connection` is for instruments on a network.
"""

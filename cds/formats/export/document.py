"""Our own JSON: everything about one injection, with every digit."""

import json
from dataclasses import asdict

from pydantic import TypeAdapter

from cds.formats.export.content import ORIGIN, Content
from integration import Integration


def json_file(content: Content) -> bytes:
    trace = content.trace
    integration = content.integration and TypeAdapter(Integration).dump_python(content.integration, mode="json")
    document = {
        "format": 1,
        "origin": ORIGIN,
        "sample_name": content.sample_name or None,
        "injected_at": trace.injected_at.isoformat() if trace.injected_at else None,
        "channel": trace.channel,
        "unit": trace.unit,
        "flags": trace.flags,
        "metadata": trace.metadata,
        "method": content.method or None,
        "result": content.result.model_dump(mode="json") if content.result else None,
        "integration": integration,
        "peak_names": [name or None for _, name in content.named_peaks],
        "vendor_peaks": [asdict(peak) for peak in trace.vendor_peaks],
        "time_s": trace.time_s.tolist(),
        "signal": trace.signal.tolist(),
        "monitors": {
            name: {"time_s": monitor.time_s.tolist(), "values": monitor.values.tolist()}
            for name, monitor in trace.monitors.items()
        },
    }
    return json.dumps(document, allow_nan=False).encode("ascii")

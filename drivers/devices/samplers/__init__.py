"""Whatever makes an injection: autosamplers, valves, a GC's start signal, or a person."""

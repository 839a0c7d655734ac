"""From a sequence's integrations to its stored results. Start at `versioning`.

`evaluation_inputs` and `sources` load what the calculation needs, and `running_sequences` keeps it between injections.
"""

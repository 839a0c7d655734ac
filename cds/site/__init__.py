"""A site: instrument PCs that keep their own stores, forward them to one server, and take worklists from it.

A PC sends a sequence's whole state, its manifest, whenever that changes. The server first asks for the injections that
it lacks, and then applies in one transaction what has changed since the manifest before. So any message may be lost
or repeated, and the server never quantifies a sequence that it has only in part.
"""

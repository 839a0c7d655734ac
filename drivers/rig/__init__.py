"""From a rig file to connected roles. Start at `rig_file`; `registry` finds each driver by its name."""

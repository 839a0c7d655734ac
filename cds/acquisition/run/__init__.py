"""Running one sequence on one rig. Start at `launch`; `runner` takes the rows and `injection_cycle` drives the rig."""

"""The simulated GC (`machine`), the roles that it plays in-process (`rig`), and the vials that it is given."""

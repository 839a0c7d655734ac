"""From bands to a detector signal, with its noise and faults. Start at `injection`."""

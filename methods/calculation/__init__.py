"""What calibration, quantitation and QC share: a sample's state, its worksheet, and checks of its inputs."""

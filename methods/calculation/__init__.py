"""What the later stages share: a row's `sample_state` (start there), its `worksheet`, and checks of its inputs."""

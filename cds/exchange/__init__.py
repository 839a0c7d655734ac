"""The services through which other programs hand in work and take results away."""

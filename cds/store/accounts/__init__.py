"""Users with their passwords, and the tokens that stand for programs and browsers."""

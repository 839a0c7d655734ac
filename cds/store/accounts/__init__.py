"""The `users` (start there) with their `passwords`, and the `tokens` that stand for programs and browsers."""

"""What makes records trustworthy: `signatures`, the `audit` trail, `backup`, and `verify` (start there)."""

"""Method files as text: reading and checking them (start at `loading`), editing, drafting and retiming them."""

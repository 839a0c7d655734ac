"""From named peaks to `amounts`, and from those to the text and status that are reported (`reporting`)."""

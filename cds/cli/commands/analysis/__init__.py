"""Commands for methods, and for analysing or simulating runs without storing them."""

"""An emulated Micro GC Fusion: `unit` answers its requests, `modules` draws its peaks, and `rack` serves it."""

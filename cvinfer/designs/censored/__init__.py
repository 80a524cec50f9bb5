"""Non-detects: some values are known only to lie below, or above, a limit."""

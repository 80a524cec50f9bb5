"""Summaries, exports and plots. They format, and decide no statistics. Internal."""

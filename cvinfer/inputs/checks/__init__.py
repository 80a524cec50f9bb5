"""Query what was read: labels, logs, summaries among the data, and unused flags."""

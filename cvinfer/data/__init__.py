"""From a formula, arrays or published summaries to per-group statistics. Internal."""

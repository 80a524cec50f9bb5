"""The report and the plot of a precision profile."""

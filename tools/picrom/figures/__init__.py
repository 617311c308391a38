"""The figures of a report. Each is None if the results have nothing for it."""

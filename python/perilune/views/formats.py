"""The files that pictures and reports can be. The command line reads this without Matplotlib."""

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")

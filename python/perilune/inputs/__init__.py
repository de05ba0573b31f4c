"""The groups of options that several studies take."""

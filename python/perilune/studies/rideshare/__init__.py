"""From a rideshare's drop-off orbit to the Moon."""

"""From one body to another, over a grid of dates."""

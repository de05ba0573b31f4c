"""What users hold: thin fronts that call down, and the views that several studies share."""

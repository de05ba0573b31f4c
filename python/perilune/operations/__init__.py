"""What is asked of any flight: its eclipses, and what its errors cost."""

"""What it costs to stay on a periodic orbit."""

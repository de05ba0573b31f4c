"""What a flight costs with errors: trials, their guidance, and their statistics."""

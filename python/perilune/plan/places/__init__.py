"""Where a flight starts or ends, and how each kind is given by a user."""

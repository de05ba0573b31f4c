"""The places between which a route runs, as its search sees them."""

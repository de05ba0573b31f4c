"""From a DRO to Mars, or to any other body, by way of a burn at a low perigee."""

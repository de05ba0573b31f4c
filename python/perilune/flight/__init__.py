"""A screened candidate becomes a trajectory in the real solar system."""

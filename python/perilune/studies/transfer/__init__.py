"""From a low Earth orbit to a periodic orbit about the Moon."""

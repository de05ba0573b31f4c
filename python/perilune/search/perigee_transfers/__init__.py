"""PerigeeTransfers from a periodic orbit to a low perigee. Run backward in time, a fall is a
transfer from LEO."""

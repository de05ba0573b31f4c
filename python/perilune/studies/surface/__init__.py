"""Between lunar orbit and a site on the surface: `land`, and its mirror `ascend`."""

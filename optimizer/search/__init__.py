"""The search: designs as points of the unit cube, and the pymoo algorithms that move them."""

"""The work cycle of a loader or a dozer: a machine with inertia, behind a steady engine and converter."""

"""A loader or a dozer over its work cycle."""

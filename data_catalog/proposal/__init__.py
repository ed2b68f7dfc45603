"""A first study and catalog for the user's own files, as `factorcast init` writes them."""

"""The checks of `factorcast doctor`. Each imports what it needs, so that a broken part shows."""

"""The study, checked and resolved before any data is touched."""

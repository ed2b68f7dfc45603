"""The table in a grid: its periods, its headings, its layout and its series."""

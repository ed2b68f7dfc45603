"""What each origin knew, and when each outcome came out."""

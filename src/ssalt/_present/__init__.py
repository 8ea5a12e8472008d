"""Text, pages and commands for people."""

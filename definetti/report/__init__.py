"""A result as HTML: one page for a manager, and a summary for a notebook."""

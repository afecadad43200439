"""A mode as a whole: its schema, loading and reuse, static checks, and its diagram."""

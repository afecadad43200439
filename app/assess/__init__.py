"""The three assessments: from a file or a session to a result."""

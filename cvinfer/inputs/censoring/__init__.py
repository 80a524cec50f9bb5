"""Read non-detects: marks in the response, columns of qualifiers, and detection limits."""

"""Change points: what a segment costs, the searches, and how sure the answer is."""

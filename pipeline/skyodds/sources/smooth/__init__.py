"""The smooth source model: its likelihood, its maximum and posterior, and its null skies."""

"""The agent engine: individual people, their contacts and their histories."""

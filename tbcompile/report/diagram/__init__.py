"""The flow diagram."""

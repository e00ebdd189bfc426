"""The fiber, and what stands in for it or undoes it."""

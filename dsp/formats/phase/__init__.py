"""The shaped soliton train with data on each pulse's phase as well as on its level."""

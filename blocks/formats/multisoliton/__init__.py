"""The blocks of the bursts of several solitons."""

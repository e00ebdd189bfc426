"""The ordinary coherent link: shaped QAM on root-raised-cosine pulses."""

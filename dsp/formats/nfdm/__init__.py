"""Nonlinear frequency-division multiplexing: QAM subcarriers on the continuous spectrum of bursts."""

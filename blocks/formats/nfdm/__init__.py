"""The blocks of QAM on the continuous spectrum."""

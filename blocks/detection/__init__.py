"""From the received field to log-likelihood ratios."""

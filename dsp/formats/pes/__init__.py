"""The paper's format: a train of solitons whose eigenvalues are shaped."""

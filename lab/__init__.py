"""What an experimenter touches: command line, sweeps, figures and the live monitor."""

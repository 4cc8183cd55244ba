"""Files that users write: the config and lattice spectra."""

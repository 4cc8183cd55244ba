"""The files of a results folder: written whole or not at all, checksummed and versioned."""

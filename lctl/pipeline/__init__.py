"""Only what the Snakefile of a folder from the first release's `lctl init` imports."""

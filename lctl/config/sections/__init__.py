"""The settings of each stage, one module a stage."""

"""Slow, plain Hamiltonians to test the kernel against. They share only the vertex tables with lctl."""

"""Vertex tables: all that the Hamiltonian knows of m² and of the continuum."""

from lctl.vertices.tables import VertexTables, vertex_tables

__all__ = ["VertexTables", "vertex_tables"]

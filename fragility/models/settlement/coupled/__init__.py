"""Consolidation in effective stress, with flow, stiffness and creep solved together."""

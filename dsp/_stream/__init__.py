"""Stages that carry their state from chunk to chunk. Private to pbwatch.

Each is causal, and gives the same output however its input is cut. NaN marks a gap.
"""

"""Simulated recordings that ship with pbwatch. README.md gives the commands that make them."""

from pathlib import Path

__all__ = ["DEMO"]

DEMO = Path(__file__).with_name("simulated-altitude.edf")
"""The recording that `pbwatch demo` plays."""

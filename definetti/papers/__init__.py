"""The five papers, recomputed through the public API and judged against what they print."""

from definetti.papers.reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]

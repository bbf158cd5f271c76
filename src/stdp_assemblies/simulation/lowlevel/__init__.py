"""Compilation, vectors, memory and the exchange between threads. There is no physics here."""

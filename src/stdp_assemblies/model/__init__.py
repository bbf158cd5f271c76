"""The one description that simulator and theory both read. Start with `circuit`."""

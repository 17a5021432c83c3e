"""Quadratics and the regional minimal update, as pure functions."""

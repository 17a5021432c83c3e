"""The method for many parameters: Gauss–Newton on sweeps, with secant updates between them."""

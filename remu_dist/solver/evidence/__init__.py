"""What is known: the evaluations, and the models, noise and error bars that follow from them."""

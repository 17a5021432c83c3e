"""What is asked: the parameters, the objective and the options."""

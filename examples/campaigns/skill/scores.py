"""Cheap functions of a simulated series and the observed one. Less is better."""

import numpy as np


def kling_gupta(simulated, observed):
    """1 − KGE: how far the correlation, and the ratios of the spreads and the means, are from 1."""
    correlation = np.corrcoef(simulated, observed)[0, 1]
    ratios = simulated.std() / observed.std(), simulated.mean() / observed.mean()
    return np.linalg.norm(1 - np.array([correlation, *ratios]))


def log_nash_sutcliffe(simulated, observed):
    """1 − NSE of the logarithms. An offset keeps a dry day finite."""
    offset = observed.mean() / 100
    ours, theirs = np.log(np.maximum(simulated, 0) + offset), np.log(observed + offset)
    return np.mean((ours - theirs) ** 2) / theirs.var()


def absolute(simulated, observed):
    return np.abs(simulated - observed).sum()


def worst(simulated, observed):
    return np.abs(simulated - observed).max()


SCORES = {"kge": kling_gupta, "log-nse": log_nash_sutcliffe, "absolute": absolute, "worst": worst}

"""Constrained problems of CUTEst (Gould, Orban and Toint), in Gratton and Toint's S2MPJ.

They come from the package optiprofiler. Only their names and `references.json` are kept here.
"""

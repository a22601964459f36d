"""Weights given as data: samples, lists and tables, over the one reader."""

"""Shortening a tour whose pictures each show many targets, by simulated annealing in compiled kernels."""

"""Simulation and plasmode studies, and the runner behind them."""

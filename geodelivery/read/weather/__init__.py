"""Forecasts, wind and past weather."""

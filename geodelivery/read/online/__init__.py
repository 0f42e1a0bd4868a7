"""Data that is downloaded. All of it shares one cache and one way of retrying."""

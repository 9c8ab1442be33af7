"""Downloading a catalog from an FDSN event service, one window of time after another."""

"""Catalogs and regions: reading, selecting and downloading."""

"""From the bytes of a file, or another library's catalog, to rows with standard columns."""

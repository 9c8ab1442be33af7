"""From a file, or another library's catalog, to rows, and from the rows to a `Catalog`."""

"""Plumbing that knows no physics: checks of arguments, printing, compiling, threads and digests."""

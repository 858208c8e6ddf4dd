"""The mathematics. Plain typed values in and out; no database, HTTP, clock or file."""

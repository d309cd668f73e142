"""The CRL types and the SQL migrations."""

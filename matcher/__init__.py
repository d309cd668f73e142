"""Ads, searches, relaxation and waiting searches. Knows nothing of SMS."""

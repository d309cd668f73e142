"""Ads to and from files."""

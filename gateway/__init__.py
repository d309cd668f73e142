"""Carriers, inbox and outbox, the SMS conversation, the console and the command line."""

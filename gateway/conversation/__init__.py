"""The SMS conversation: what a text asks for, and the words of the reply."""

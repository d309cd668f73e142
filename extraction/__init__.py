"""Text to statements, as pure functions. Words, rules and domains are the files under data/."""

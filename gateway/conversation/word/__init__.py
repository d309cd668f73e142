"""The third stage: a reply, a language and a budget of parts give the text."""

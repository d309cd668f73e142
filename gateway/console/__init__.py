"""The operators' web console: server-rendered pages, with no build step and nothing loaded from outside."""

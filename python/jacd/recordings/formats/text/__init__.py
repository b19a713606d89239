"""Logs in text. `dialects` lists their kinds."""

"""Where to call next, and when to stop. Start with `loop.py`."""

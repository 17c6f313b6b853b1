"""The way from screen to screen, as coroutines that read top to bottom like the guide."""

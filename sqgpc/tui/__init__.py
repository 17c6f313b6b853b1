"""The full-screen application. `launch.launch` opens it."""

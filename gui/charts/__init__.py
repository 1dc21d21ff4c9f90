"""Drawing the engine's charts."""

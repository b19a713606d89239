"""What the windows of a running flowgraph show, apart from Qt."""

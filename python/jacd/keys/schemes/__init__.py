"""The quantizers. Each is a `base.Scheme` and a line of `registry`."""

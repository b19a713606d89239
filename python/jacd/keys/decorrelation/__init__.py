"""From amplitudes to innovations: across frequency, and then in time."""

"""From reciprocal samples to a shared key: selection, reconciliation, entropy, amplification."""

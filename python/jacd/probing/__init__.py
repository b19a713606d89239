"""Channel probing: numbered bursts, and the estimator that finds them in raw IQ."""

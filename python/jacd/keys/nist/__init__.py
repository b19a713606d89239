"""The estimators of NIST SP 800-90B and the tests of SP 800-22."""

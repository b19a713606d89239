"""The simulated half-duplex radio, and the air between such radios."""

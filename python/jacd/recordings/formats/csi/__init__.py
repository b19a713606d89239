"""Binary logs of Wi-Fi channel state information (CSI)."""

"""What every layer may import: the version, records, checks and OFDM basics."""

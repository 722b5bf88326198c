"""The links that carry the protocols: bleak and pyserial."""

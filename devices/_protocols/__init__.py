"""One file for each kind of device: bytes in, samples and commands out, and no I/O."""

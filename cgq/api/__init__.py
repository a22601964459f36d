"""A request in, an immutable result out. The commands, sweeps and Python users all come here."""

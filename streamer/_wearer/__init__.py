"""The parts of one wearer's pipeline. Private to pbwatch."""

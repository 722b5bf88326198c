"""A synthetic wearer whose truth is known. Private to pbwatch."""

"""From a model to standard normal space, simplified, and on to a flat tape."""

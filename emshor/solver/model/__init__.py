"""The cutting-plane model: the bundle, the stability centre and the noise."""

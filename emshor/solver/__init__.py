"""The parts of `emshor.minimize`. They are private: import the names from `emshor`."""

//! C++ for high-level synthesis.

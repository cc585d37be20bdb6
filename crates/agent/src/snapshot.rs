//! All that an agent has learned, as plain data.

//! Margins, step responses and exported code of a learned law.

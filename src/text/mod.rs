//! Text as other programs write it: encodings, the dialects of CSV, and the spans of JSON. Nothing here knows a table.

pub mod csv;
pub mod encoding;
pub mod json;
pub mod saved;

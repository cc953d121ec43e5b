//! Text as other programs write it: encodings, the dialects of CSV, header rows, and the spans of JSON.
//!
//! Imports and tracked files are both read through here, so they agree on what a file says. Nothing here knows a record.

pub mod code_page;
pub mod csv;
pub mod encoding;
pub mod json;
pub mod lines;
pub mod number;
pub mod saved;
pub mod sheet;

//! Every limit on what users give us. `docs/limits.md` states them.

/// Bytes in one line of any file, without its line end.
pub const LINE: usize = 16 << 20;
/// Fields in one record.
pub const FIELDS: usize = 65_535;
/// Levels of `and` and `or` in a filter.
pub const NESTING: usize = 64;
/// Lines in a query or a filter.
pub const CRITERIA: usize = 1_000_000;
/// Bytes in a query, a filter or a schema, which are held in memory.
pub const TYPED_FILE: usize = 32 << 20;

//! Every limit on what users give us. `docs/guarantees.md` states them.

/// Bytes in one line of any file, without its line end.
pub const LINE: usize = 16 << 20;
/// Fields in one record.
pub const FIELDS: usize = 65_535;
/// Levels of `and` and `or` in a filter.
pub const NESTING: usize = 64;
/// Lines in a query or a filter.
pub const CRITERIA: usize = 1_000_000;
/// Bytes in one statement of SQL.
pub const STATEMENT: usize = 32 << 20;
/// Fields in a table that SQL reads. SQLite takes 2,000 columns, and one is the id.
pub const SQL_FIELDS: usize = 1999;
/// Bytes in a schema.
pub const SCHEMA: usize = 1 << 20;
/// Bytes in a workbook once it is unpacked.
pub const WORKBOOK: u64 = 1 << 30;
/// Unpacked bytes in the parts of a workbook that are held in memory, which is all but its sheets.
pub const WORKBOOK_IN_MEMORY: u64 = 64 << 20;
/// Bytes in a query or a filter, which is held in memory.
pub const TYPED_FILE: usize = 32 << 20;
/// Rows in a sheet, which is also how often an ods file may repeat one.
pub const SHEET_ROWS: usize = 1 << 20;
/// Bytes in an xls workbook, which is held in memory.
pub const XLS: usize = 32 << 20;
/// Cells in all sheets of an xls workbook, with the empty ones between the others.
pub const XLS_CELLS: usize = 1_500_000;
/// Bytes that a gzip or zip file may unpack to, however small it is.
pub const UNPACKED_FREELY: u64 = 128 << 20;
/// Past that, how many times its own size it may unpack to.
pub const UNPACKED_RATIO: u64 = 100;
/// Bytes in one page of a Parquet file once it is unpacked.
pub const PARQUET_PAGE: u64 = 112 << 20;

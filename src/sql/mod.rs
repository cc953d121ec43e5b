//! Read-only SQL over snapshots, on an embedded SQLite.
//!
//! No record is copied into SQLite: each snapshot is a virtual table. Our lookups and sorts only make a statement
//! quicker. SQLite still tests every condition itself, so the rows are those that an ordinary table would give.

mod error;
mod lookup;
mod plan;
mod session;
mod sorted;
mod table;
mod virtual_table;

pub use error::Error;
pub use rusqlite::types::ValueRef as Cell;
pub use session::Session;
pub use table::Table;

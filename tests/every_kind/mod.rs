//! One test body, run on every kind of table. How rows are stored must not change what happens to them.

mod history;
mod merge;
mod random;
mod rows;
mod table;

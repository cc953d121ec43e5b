//! Finding records: queries, filters, and the index files that can speed both up.
//!
//! [`Criteria`] reads a query or a filter into a [`Predicate`]. [`Narrowed`] picks the records that are worth testing,
//! and [`matches()`] tests them. An index only ever names candidates, so the answer is the same with or without one.

mod argument;
mod criteria;
mod criteria_error;
mod criterion;
mod index;
mod index_kinds;
mod index_rows;
mod key_counts;
mod lines;
mod lookup;
mod narrow;
mod needle;
mod order;
mod predicate;
mod scan;

pub use criteria::{Criteria, Language};
pub use criteria_error::{Error, quoting_hint};
pub use index::refresh;
pub use index_kinds::Family;
pub use key_counts::{Counts, count_keys, sum_by_key};
pub use lines::read_ids;
pub use narrow::{Narrowed, ids_of};
pub use order::{Direction, SortedRecords, push_column, sorted_by};
pub use predicate::{Comparison, Numbers, Operator, Predicate, Test};
pub use scan::{has_key, keys_in, keys_of, matches};

//! Makes one version of a split table from another, given the records in which they differ.

use crate::store::{Cursor, Join, Step};
use crate::support::rope::{Rope, RopeBuilder};

/// `all`, with the records `new` in place of the records `old`.
pub fn replaced(all: &Rope, old: &Rope, new: &Rope) -> std::io::Result<Rope> {
    let mut result = RopeBuilder::borrowing([all]);
    let mut rest = Cursor::new(all);
    for step in Join([Cursor::new(old), Cursor::new(new)]) {
        let Step::Differs(id, [_, record]) = step else { continue };
        while let Some(run) = rest.take_run_before(id) {
            result.push(run)?;
        }
        rest.take_record(id);
        result.push(record.map_or(&[], |record| record.text()))?;
    }
    while let Some(run) = rest.take_run() {
        result.push(run)?;
    }
    result.finish()
}

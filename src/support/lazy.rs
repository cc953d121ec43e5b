//! A value that is worked out when it is first needed, by work that can fail.

use std::sync::OnceLock;

/// What `cell` holds, after filling it with what `make` gives if it was empty. An error leaves it empty.
pub fn get_or_try<T, E>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    if let Some(known) = cell.get() {
        return Ok(known);
    }
    let made = make()?;
    Ok(cell.get_or_init(|| made))
}

//! Tools that know nothing of databases: errors with hints, the operating system, spilling to disk, threads.
//!
//! This is the lowest layer, and it imports no other module of the crate.

pub mod buffer;
pub mod bytes;
pub mod error;
pub mod hashed;
mod lazy;
pub mod os;
pub mod parallel;
mod paths;
pub mod rope;
pub mod show;
pub mod sides;
pub mod sorter;

pub use error::{FileContext, FileError, Hint};
pub use lazy::get_or_try;
pub use paths::{SPLIT_MARKER, folder_of, with_suffix, without_dots};

/// 64 bits from the operating system's source of randomness, so no two processes or machines get the same.
pub fn random_number() -> u64 {
    use std::hash::BuildHasher;
    std::hash::RandomState::new().hash_one(0_u8)
}

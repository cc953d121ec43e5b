//! What git is merging, worked out from its processes and from the files that it leaves.
//!
//! Git tells a merge driver and a hook almost nothing. What can't be learned for certain is given as a guess, to be
//! checked by whoever acts on it.

pub mod own_work;
mod sources;
mod traces;

pub use own_work::OwnWork;
pub use sources::{Source, Sources};
pub use traces::{Guess, Trace, heads_of_calling_merge};

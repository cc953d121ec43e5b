//! Git for DOTSV databases.

#[doc(hidden)]
pub mod cli;
mod diff;
mod exchange;
mod format;
mod merge;
#[cfg(test)]
mod model;
mod repo;
mod search;
mod store;
mod support;

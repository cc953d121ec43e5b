//! One module for each thing that a user does.

mod bad_input;
mod classic;
mod commit;
mod concurrency;
mod crash;
mod diff;
mod forge;
mod git_commands;
mod history;
mod install;
mod merge;
mod resolve;
mod search;
mod support;
mod write;

//! One module for each thing that a user does.

mod bad_input;
mod classic;
mod commit;
mod concurrency;
mod crash;
mod csvs;
mod diff;
mod dump;
mod export;
mod forge;
mod git_commands;
mod help;
mod history;
mod import;
mod install;
mod manual;
mod merge;
mod resolve;
mod schema;
mod schema_merge;
mod search;
mod soak;
mod sql;
mod support;
mod write;

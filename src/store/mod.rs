//! One table: reading it as a sorted stream of borrowed records, and changing it safely.
//!
//! A reader sees one state of the file. A write is whole or not at all, and is on disk when it reports success.
//!
//! Reading goes from [`Database`] (the open file or folder) through [`Loaded`] (its bytes, verified) to [`Snapshot`] (what they
//! mean). Writing goes from [`Batch`] (sorted actions) through [`Writer`], which takes a turn in the queue.

mod batch;
mod beside_git;
mod content_hash;
mod crash;
mod creation;
mod cursor;
mod database;
mod encoding;
mod error;
mod git;
mod input;
mod layout;
mod load;
mod locate;
mod manifest;
mod paths;
mod queue;
mod reader;
mod replace;
mod rewrite;
pub mod rules;
mod sections;
mod settings;
mod small_write;
mod snapshot;
pub mod split;
mod staging;
mod table_file;
pub mod trust;
mod unfinished;
mod unique;
mod writer;

pub use batch::{Batch, BatchBuilder};
pub use beside_git::GitWait;
pub use creation::Creation;
pub use cursor::{Cursor, Join, Step};
pub use database::{Database, is_folder, is_table};
pub use encoding::{decode, write_encoded};
pub use error::Error;
pub use git::{Activity, Git};
pub use input::{read_once, read_stdin, read_stream, read_watched_stream, read_whole};
pub use load::Loaded;
pub use locate::locate;
pub use paths::{SIDECAR_MARK, follow_links, free_sidecar, sidecar};
pub use replace::Replacement;
pub use settings::{Event, Settings};
pub use snapshot::{Columns, Snapshot};
pub use staging::{finish_interrupted, finish_interrupted_above, finish_interrupted_here};
pub use table_file::{FEW_IDS, TableFile};
pub use unique::Duplicates;
pub use writer::{
    Draft, FileWrite, Prepared, TableWrite, TransactionTurn, Writer, apply, compact, refuse_tracked, replace_unread,
    write_together,
};

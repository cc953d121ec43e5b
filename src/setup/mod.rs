//! The config, attributes and ignore rules that `install`, `track` and `uninstall` write, and that `doctor` checks.
//!
//! Every step can be repeated, leaves what the user wrote as it is, and returns one sentence for each change it made.

mod attribute_edits;
mod drivers;
pub mod hooks;
mod line_file;
mod notice;
mod patterns;
mod plain_patterns;
mod rules;
mod schema_pattern;
mod words;

pub use attribute_edits::AttributeEdits;
pub use drivers::{DriverState, Scope, is_on_path};
pub use patterns::Stamps;
pub use plain_patterns::PlainPattern;
pub use rules::{
    RuleChanges, files_matching, files_with_released_attributes, install, is_merged_by_record_when_bare,
    lacks_excludes, merged_by_line, schemas_merged_by_line, share_schema, track, track_plain, unignored, uninstall,
};

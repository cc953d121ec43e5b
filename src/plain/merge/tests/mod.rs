//! One small case for each rule. In the texts, `/` ends a line.

mod cells;
mod columns;
mod identity;
mod json;
mod keys;
mod order;
mod rewrites;
mod rules;
mod saving;

use std::sync::Arc;

use crate::merge::{Markers, MergeJob, Options, Rules, Side, Sides};
use crate::plain::{Format, Spec, WantedKey};
use crate::schema::Schema;
use crate::support::bytes::Bytes;

/// How a case is merged.
struct Merge {
    spec: Spec,
    options: Options,
    is_of_merge_bases: bool,
}

fn merge_of(format: Format, key: &[&str]) -> Merge {
    Merge {
        spec: Spec {
            format,
            key: WantedKey::of(key.iter().map(|name| name.to_string()).collect()),
        },
        options: Options {
            markers: Markers {
                labels: Sides::from(["b", "o", "t"]).map(String::from),
                ..Markers::default()
            },
            ..Options::default()
        },
        is_of_merge_bases: false,
    }
}

fn csv() -> Merge {
    merge_of(Format::Csv, &["k"])
}

fn jsonl() -> Merge {
    merge_of(Format::Jsonl, &["k"])
}

/// The markers around one conflict, with each of its lines given without its end.
fn hunk(ours: &str, base: &str, theirs: &str) -> String {
    let [ours, base, theirs] = [ours, base, theirs].map(|line| {
        if line.is_empty() {
            String::new()
        } else {
            format!("{line}/")
        }
    });
    format!("<<<<<<< o/{ours}||||||| b/{base}=======/{theirs}>>>>>>> t/")
}

/// `hunk` with a reason in the label of its base.
fn because(reason: &str, hunk: &str) -> String {
    hunk.replace("||||||| b/", &format!("||||||| b ({reason})/"))
}

impl Merge {
    fn with_schema(mut self, schema: &str) -> Self {
        self.options.rules = Rules::of(Some(&Schema::parse("schema", schema.as_bytes()).unwrap()));
        self
    }

    fn favoring(mut self, side: Side) -> Self {
        self.options.favor = Some(side);
        self
    }

    fn of_bytes(&self, files: [&[u8]; 3]) -> Result<Vec<u8>, String> {
        let files = Sides::from(files).map(|file| Arc::new(Bytes::from(file.to_vec())));
        let names = Sides::from(["base", "ours", "theirs"]).map(String::from);
        match super::merge(
            &MergeJob {
                names,
                is_of_merge_bases: self.is_of_merge_bases,
                ..MergeJob::new(&files, &self.options)
            },
            &self.spec,
        ) {
            Ok(merged) => Ok(merged.text.joined().unwrap().to_vec()),
            Err(error) => Err(error.to_string()),
        }
    }

    fn of(&self, texts: [&str; 3]) -> Result<String, String> {
        let files = texts.map(|text| text.replace('/', "\n"));
        let merged = self.of_bytes(files.each_ref().map(|file| file.as_bytes()))?;
        Ok(String::from_utf8(merged).unwrap().replace('\n', "/"))
    }

    #[track_caller]
    fn gives(&self, texts: [&str; 3], expected: &str) {
        assert_eq!(self.of(texts).unwrap(), expected);
    }

    /// It must not matter which side is ours.
    #[track_caller]
    fn gives_both_ways(&self, [base, ours, theirs]: [&str; 3], expected: &str) {
        self.gives([base, ours, theirs], expected);
        self.gives([base, theirs, ours], expected);
    }

    /// There must be a conflict that gives this reason, whichever side is ours.
    #[track_caller]
    fn stops(&self, [base, ours, theirs]: [&str; 3], reason: &str) {
        for texts in [[base, ours, theirs], [base, theirs, ours]] {
            let merged = self.of(texts).unwrap();
            assert!(merged.contains("<<<<<<<") && merged.contains(reason), "{merged}");
        }
    }

    #[track_caller]
    fn leaves_to_git(&self, texts: [&str; 3], reason: &str) {
        let error = self.of(texts).unwrap_err();
        assert!(error.contains(reason), "{error}");
    }
}

//! What the targets in `.fuzz/` do with their input. A test runs the same on `fixtures/fuzz/<target>/`.
//!
//! Each may refuse its input. What it accepts must hold up: it reads back, and loses nothing.

use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;

use crate::document::Document;
use crate::dotsv::merge::{Base, Inputs};
use crate::dotsv::read_conflicts;
use crate::exchange::import::{self, Rows, Target};
use crate::exchange::{csv_in, csvs as dataset, dump as logical, json_in};
use crate::merge::{MergeJob, Options, Progress, Rules, Sides, Version};
use crate::model::{Key, Record};
use crate::plain::{Format, PlainTable, Spec};
use crate::schema::Schema;
use crate::search::{Criteria, Language};
use crate::store::{Batch, Loaded, Snapshot, rules};
use crate::support::bytes::Bytes;
use crate::syntax::{Syntax, TableText};
use crate::text::json;
use crate::{document, dotsv, plain, search};

fn bytes(text: &[u8]) -> Arc<Bytes> {
    Arc::new(text.to_vec().into())
}

fn parsed(text: &[u8]) -> Option<Snapshot> {
    Loaded::parse("fuzz", &bytes(text)).ok().map(|loaded| loaded.snapshot)
}

/// An input holds several files, with a form feed between them.
fn files<const N: usize>(input: &[u8]) -> [&[u8]; N] {
    let mut parts = input.splitn_str(N, b"\x0C");
    std::array::from_fn(|_| parts.next().unwrap_or_default())
}

#[track_caller]
fn assert_reads_back(snapshot: &Snapshot) {
    let compact = snapshot.to_vec();
    assert_eq!(
        parsed(&compact)
            .map(|again| again.to_vec())
            .as_deref()
            .map(<[u8]>::as_bstr),
        Some(compact.as_bstr())
    );
}

/// A table: the strict and the lenient reader agree on whether it is valid.
pub fn database(input: &[u8]) {
    let (_, errors) = Loaded::parse_leniently("fuzz", &bytes(input), 100).unwrap();
    assert_eq!(errors.is_empty(), parsed(input).inspect(assert_reads_back).is_some());
}

/// An action file and a table: the diff of the result applies as a patch.
pub fn actions(input: &[u8]) {
    let [actions, before] = files(input);
    let before = parsed(before).unwrap_or_default();
    let Ok(batch) = Batch::read("fuzz", actions) else {
        return;
    };
    let Ok(after) = batch.applied_to(&before, &|_| {}) else {
        return;
    };
    assert_reads_back(&after);
    let patch: Result<Vec<_>, _> = crate::diff::changes(&before, &after)
        .map(|change| change.as_action(Default::default()))
        .collect();
    let Ok(patch) = patch else { return };
    let patched = Batch::read("patch", &patch.concat()[..])
        .unwrap()
        .applied_to(&before, &|_| {})
        .unwrap();
    assert!(
        patched
            .records()
            .map(Record::line)
            .eq(after.records().map(Record::line))
    );
}

fn criteria(language: Language, input: &[u8]) {
    let ([file, records], mut criteria) = (files(input), Criteria::new(language, false));
    let Ok(predicate) = criteria.add_file("fuzz", file).and_then(|()| criteria.finish()) else {
        return;
    };
    let records = parsed(records).unwrap_or_default();
    assert!(search::matches(&records, &predicate).eq(records.records().filter(|record| predicate.accepts(*record))));
}

/// A query and a table: the search finds what a simple loop finds.
pub fn query(input: &[u8]) {
    criteria(Language::Query, input);
}

/// A filter and a table: the search finds what a simple loop finds.
pub fn filter(input: &[u8]) {
    criteria(Language::Filter, input);
}

/// The file with every conflict settled one way. `None` if its markers are not ours.
fn settled(text: &[u8], version: Version, rules: &Rules) -> Option<Arc<Bytes>> {
    let file = read_conflicts("fuzz", &bytes(text)).ok()?;
    let text = file.replace_hunks(|hunk| Ok::<_, crate::store::Error>(file.conflict(hunk)?.choose(version, rules)));
    text.ok()
}

/// Any text can be read as a file with conflict markers, and whatever valid table a choice gives reads back.
pub fn markers(input: &[u8]) {
    let _ = Base::parse("fuzz", &bytes(input), None);
    for version in Version::ALL {
        if let Some(table) = settled(input, version, &Rules::default()).and_then(|text| parsed(&text)) {
            assert_reads_back(&table);
        }
    }
}

/// A merge is the same from either side, and neither choice loses a record that both sides have or invents one.
pub fn merge(input: &[u8]) {
    let [base, ours, theirs, schema] = files(input);
    let options = Options {
        rules: Rules::of(Schema::parse("fuzz", schema).ok().as_ref()),
        ..Default::default()
    };
    let Some((text, conflict_count)) = merged([base, ours, theirs].into(), &options) else {
        return;
    };
    let (swapped_text, swapped_count) = merged([base, theirs, ours].into(), &options).expect("the same tables");
    assert_eq!(conflict_count, swapped_count);
    assert!(conflict_count > 0 || text == swapped_text);

    let ours = parsed(ours).expect("it was merged");
    let theirs = parsed(theirs).expect("it was merged");
    let beside_ours = Loaded::parse_like("fuzz", &bytes(base), Some(&ours)).ok();
    assert_eq!(
        beside_ours.map(|loaded| loaded.snapshot.to_vec()),
        parsed(base).map(|snapshot| snapshot.to_vec())
    );
    for version in [Version::Ours, Version::Theirs] {
        let result = settled(&text, version, &options.rules).expect("the markers read back");
        let result = parsed(&result).expect("either side is valid");
        for id in ours.records().map(Record::id) {
            assert!(theirs.get(id).is_none() || result.get(id).is_some());
        }
        for id in result.records().map(Record::id) {
            assert!(ours.get(id).or(theirs.get(id)).is_some());
        }
    }
}

/// The merged text and its number of conflicts. `None` if a version is not valid.
fn merged(texts: Sides<&[u8]>, options: &Options) -> Option<(Vec<u8>, usize)> {
    let inputs = Inputs::parse(&Sides::default(), &texts.map(bytes), options).ok()?;
    let merged = dotsv::merge::merge(&inputs, options, &|| false).unwrap();
    Some((merged.text.pieces().collect::<Vec<_>>().concat(), merged.conflict_count))
}

/// A schema and a table: the inferred schema accepts the table.
pub fn schema(input: &[u8]) {
    let [schema, records] = files(input);
    let records = parsed(records).unwrap_or_default();
    let _ = Schema::parse("fuzz", schema).map(|schema| rules::violations(&schema, &records, 10).unwrap());
    let inferred = Schema::parse("fuzz", crate::exchange::infer::schema(&records).unwrap().as_bytes()).unwrap();
    assert!(rules::violations(&inferred, &records, 1).unwrap().is_empty());
}

/// A dump: its tables stay inside their folder.
pub fn dump(input: &[u8]) {
    for table in logical::tables_in("fuzz", input, Path::new("nowhere")).unwrap_or_default() {
        assert!(crate::support::without_dots(&table.path).starts_with("nowhere"));
        let _ = table.records().inspect(assert_reads_back);
    }
}

fn assert_imports(rows: Rows) {
    let _ = rows
        .plan(Target::of(&Snapshot::default()))
        .inspect(|plan| assert_reads_back(&plan.after));
}

/// The four files of a csvs dataset.
pub fn csvs(input: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [".csvs.csv", "_-_.csv", "a-b.csv", "b-a.csv"]
        .iter()
        .zip(files::<4>(input))
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let Ok(dataset) = dataset::Dataset::open(folder.path()) else {
        return;
    };
    for trunk in dataset.tables() {
        let mut rows = Rows::new("fuzz", Vec::new());
        if dataset.read(&trunk, &mut rows).is_ok() {
            assert_imports(rows);
        }
        let _ = dataset
            .schema(&trunk)
            .inspect(|text| assert!(Schema::parse("fuzz", text.as_bytes()).is_ok()));
    }
}

/// One file, read as CSV and as JSON.
pub fn import(input: &[u8]) {
    let options = import::Options {
        keys: if input.starts_with(b"k") {
            vec!["k".into()]
        } else {
            Vec::new()
        },
        trim: input.len().is_multiple_of(2),
        ..import::Options::default()
    };
    let mut from_csv = Rows::new("fuzz", vec![Key::from_stored(b"k")]);
    let mut from_json = Rows::new("fuzz", vec![Key::from_stored(b"k")]);
    if csv_in::read(&bytes(input), b',', &options, &mut from_csv, &|_, _| {}).is_ok() {
        assert_imports(from_csv);
    }
    if json_in::read(&bytes(input), false, &options, &mut from_json, &|_, _| {}).is_ok() {
        assert_imports(from_json);
    }
}

/// How the plain tables of an input are read. Its first byte decides, and the rest are the files.
fn spec_and_files(input: &[u8]) -> (Spec, &[u8]) {
    let (choice, files) = input
        .split_first()
        .map_or((0, input), |(first, rest)| (usize::from(*first), rest));
    let spec = Spec {
        format: Format::ALL[choice % 3],
        key: match choice {
            _ if choice % 2 == 0 => plain::WantedKey::Named(vec!["k".into()]),
            0..128 => plain::WantedKey::Guessed,
            _ => plain::WantedKey::NoKey,
        },
    };
    (spec, files)
}

/// Two versions of a plain table: every reader takes them or refuses them, and none differs from itself.
pub fn plain_table(input: &[u8]) {
    let (spec, input) = spec_and_files(input);
    let [old, new] = files(input).map(|file| TableText::new("fuzz", bytes(file)));
    let _ = spec.faults(&old, None, 100);
    if let Ok(file) = spec.conflicts(&old) {
        for hunk in file.hunks() {
            if let Ok(conflict) = file.conflict(&hunk) {
                let chosen = Progress::Settled(conflict.choose(Version::Theirs, &Rules::default()));
                let _ = file.spell(&hunk, &chosen);
            }
        }
    }
    let names = Default::default();
    if let Ok([one, same]) = plain::compare(&old, &old, &spec, [&names; 2]).map(|both| both.versions) {
        assert_eq!(crate::diff::changes(&one, &same).count(), 0);
    }
    let _ = plain::compare(&old, &new, &spec, [&names; 2]);
    let mut history = plain::Versions::new(spec.clone());
    for version in [&old, &new, &old] {
        let _ = history.read_text(version, &names);
    }
    if let [Ok(old), Ok(new)] = [old, new].map(|file| PlainTable::open("fuzz", &file.bytes, &spec))
        && let Ok(records) = old.snapshot()
    {
        for record in records.records() {
            old.json_members(record);
        }
        let names = records.records().take(2).map(Record::name_text).collect();
        let Ok(earlier) = plain::Earlier::new(old, new.clone(), &spec, &names) else {
            return;
        };
        let Ok([then, now]) = earlier.snapshots(&names) else {
            return;
        };
        for id in then.records().map(Record::id) {
            let row = earlier.row(id).unwrap();
            let _ = earlier.place_of(row);
            let _ = earlier.restored(row, now.get(id).map(|_| new.row_of(id)), &[]);
        }
    }
}

/// A merge of plain tables: with an unchanged side it gives the other's bytes.
pub fn plain_merge(input: &[u8]) {
    let (spec, input) = spec_and_files(input);
    let [base, ours, theirs] = files(input);
    let merge = |files: [&[u8]; 3]| {
        let files = Sides::from(files).map(bytes);
        let merged = plain::merge::merge(&MergeJob::new(&files, &Options::default()), &spec).ok()?;
        Some((merged.text.joined().unwrap().to_vec(), merged.conflict_count))
    };
    for files in [[base, ours, base], [base, base, ours], [base, ours, ours]] {
        if let Some((text, conflict_count)) = merge(files) {
            assert_eq!((text.as_bstr(), conflict_count), (ours.as_bstr(), 0));
        }
    }
    if let Some((text, _)) = merge([base, ours, theirs]) {
        let _ = spec
            .conflicts(&TableText::new("fuzz", bytes(&text)))
            .map(|file| file.conflicts().count());
    }
}

/// Three versions of a JSON document. Each must come back from its rows, and each side of their merge must be a document.
pub fn document(input: &[u8]) {
    let spec = document::Spec::GUESSED;
    let texts = Sides::from(files(input)).map(bytes);
    let parse = |text: &Arc<Bytes>| Document::parse(&TableText::new("fuzz", Arc::clone(text)), &spec);
    for version in Version::ALL {
        if let Ok(document) = parse(texts.get(version))
            && document.require_records().is_ok()
        {
            let rebuilt = document.with_rows(&document.rows().unwrap().text.bytes).unwrap();
            assert_eq!(
                json::unfolded(&rebuilt).as_bstr(),
                json::unfolded(&document.folded).as_bstr()
            );
        }
    }
    let Ok(merged) = spec.merge(&MergeJob::new(&texts, &Options::default())) else {
        return;
    };
    let file = spec
        .conflicts(&TableText::new("fuzz", merged.text.joined().unwrap()))
        .unwrap();
    for side in [Version::Ours, Version::Theirs] {
        let kept = file.as_saved(file.keeping(side).unwrap()).unwrap();
        assert!(parse(&kept).is_ok(), "{}", file.text().as_bstr());
    }
}

#[test]
fn every_kept_input_passes_its_target() {
    type Target = fn(&[u8]);
    let targets: [(&str, Target); 13] = [
        ("actions", actions),
        ("csvs", csvs),
        ("database", database),
        ("document", document),
        ("dump", dump),
        ("filter", filter),
        ("import", import),
        ("markers", markers),
        ("merge", merge),
        ("plain_merge", plain_merge),
        ("plain_table", plain_table),
        ("query", query),
        ("schema", schema),
    ];
    for (name, target) in targets {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/fuzz").join(name);
        for file in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            println!("{}", file.display());
            target(&std::fs::read(file).unwrap());
        }
    }
}

/// `input` with a few bytes removed, repeated, or put in that mean something to a reader of plain tables.
#[cfg(test)]
fn mutated(input: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let pieces: Vec<&[u8]> = b"\" , ; \t \n \r \r\n # k 1 { } [ ] : \\ null \xE9 \xEF\xBB\xBF <<<<<<<\n sep=;\n \x0C"
        .split_str(" ")
        .chain([&b" "[..]])
        .collect();
    let mut input = input.to_vec();
    for _ in 0..random.usize(1..6) {
        let start = random.usize(1..=input.len());
        let end = input.len().min(start + random.usize(..12));
        let (removed, added) = match random.usize(..3) {
            0 => (start..end, Vec::new()),
            1 => (start..start, input[start..end].to_vec()),
            _ => (start..start, pieces[random.usize(..pieces.len())].to_vec()),
        };
        input.splice(removed, added);
    }
    input
}

/// `FUZZ_ROUNDS=100000` tries more of them.
#[test]
fn damaged_plain_tables_pass_their_targets() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(25, |rounds| rounds.parse().unwrap());
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/fuzz/plain_table");
    let mut failures = Vec::new();
    for file in folder.read_dir().unwrap() {
        let original = std::fs::read(file.unwrap().path()).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..rounds {
            let mut input = mutated(&original, &mut random);
            // This changes whether the key is named, and not the format.
            input[0] += 3 * random.u8(..2);
            if std::panic::catch_unwind(|| [plain_table, plain_merge].map(|target| target(&input))).is_err() {
                failures.push(bstr::BString::from(input));
            }
        }
    }
    failures.sort_by_key(|input| input.len());
    assert!(failures.is_empty(), "{:#?}", &failures[..failures.len().min(20)]);
}

/// `FUZZ_ROUNDS=100000` tries more of them.
#[test]
fn damaged_documents_pass_their_target() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(1000, |rounds| rounds.parse().unwrap());
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/fuzz/document");
    for file in folder.read_dir().unwrap() {
        let original = std::fs::read(file.unwrap().path()).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..rounds {
            let input = mutated(&original, &mut random);
            assert!(
                std::panic::catch_unwind(|| document(&input)).is_ok(),
                "{:?}",
                input.as_bstr()
            );
        }
    }
}

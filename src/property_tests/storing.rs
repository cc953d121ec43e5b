//! Reading, replaying and writing agree with the naive model, however the file is written.

use super::*;
use crate::diff::changes;
use crate::model::Id;
use crate::store::{self, Batch, Database, Settings};
use crate::support::bytes::Bytes;

/// `table` with the kinds of untidiness that `seed` picks.
pub fn untidy(table: &ModelTable, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut lines = Vec::new();
    for (id, row) in table {
        let written = if random.u8(..4) == 0 {
            line(id, row.iter().rev())
        } else {
            line(id, row)
        };
        lines.push(match random.u8(..16) {
            0 => written.replace('\n', "   \n"),
            1 => written.replace('é', r"\xe9").replace(r"\x3D", r"\x3d"),
            2 => written.repeat(2),
            3 => written + "\n",
            _ => written,
        });
    }
    if random.u8(..4) == 0 {
        random.shuffle(&mut lines);
    }
    let ending = ["", "\n", "\n# 20260103100000\n"][random.usize(..3)];
    lines.insert(lines.len() - random.usize(..=1).min(lines.len()), ending.into());
    let mut text = lines.concat();
    if random.u8(..4) == 0 {
        text.pop();
    }
    if random.u8(..4) == 0 {
        text = text.replace('\n', "\r\n");
    }
    match random.u8(..8) {
        0 => format!("\u{FEFF}{text}").into(),
        1 => format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        2 => format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect(),
        _ => text.into(),
    }
}

fn string(bytes: &[u8]) -> String {
    String::from_utf8(bytes.into()).unwrap()
}

/// The compact form of `text`, or its first error.
fn read_beside(text: &Arc<Bytes>, similar: Option<&Snapshot>) -> Result<String, String> {
    match Loaded::parse_like("model", text, similar) {
        Ok(loaded) => Ok(shown(&loaded.snapshot)),
        Err(error) => Err(error.to_string()),
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn an_untidy_file_reads_as_the_clean_one(table in table(), seed: u64) {
        prop_assert_eq!(shown(&parsed(untidy(&table, seed))), compact(&table));
    }

    #[test]
    fn values_read_back_as_they_were_written(table in table()) {
        let snapshot = parsed(compact(&table));
        let read = snapshot.records().map(|record| {
            let cells = record.fields().map(|(key, value)| match value.elements() {
                Some(items) => (key.name(), Cell::List(items.iter().map(|item| string(item)).collect())),
                None => (key.name(), Cell::Text(string(&value.text()))),
            });
            (record.id().to_string(), cells.collect())
        });
        prop_assert_eq!(read.collect::<ModelTable>(), table);
    }

    #[test]
    fn compaction_is_idempotent(
        text in r"((# c[12]|# 20260103100000|NGk26cHcv00[1-4]\ta=1|\+NGk26cHcv00[5-7]\tb=2|-NGk26cHcv00[1-4]|) ?\n){0,24}"
    ) {
        let once = parsed(text).to_vec();
        prop_assert_eq!(parsed(once.clone()).to_vec(), once);
    }

    #[test]
    fn pending_actions_replay_in_order(table in table(), actions in prop::collection::vec(action(), 0..30)) {
        let (after, lines) = edited(&table, &actions);
        prop_assert_eq!(shown(&parsed(compact(&table) + &lines)), compact(&after));
    }

    #[test]
    fn a_batch_fails_at_the_line_where_the_model_does(table in table(), actions in prop::collection::vec(action(), 0..4)) {
        let mut after = table.clone();
        let refused = actions.iter().position(|action| !action.apply(&mut after));
        let batch = Batch::read("a.atv", actions.iter().map(Action::line).collect::<String>().as_bytes()).unwrap();
        match batch.applied_to(&parsed(compact(&table)), &|_| {}) {
            Ok(snapshot) => prop_assert_eq!((shown(&snapshot), None), (compact(&after), refused)),
            Err(store::Error::Invalid(error)) => prop_assert_eq!(Some(error.line - 1), refused),
            Err(other) => panic!("{other}"),
        }
    }

    #[test]
    fn a_diff_applied_to_the_old_version_gives_the_new(old in table(), actions in prop::collection::vec(action(), 0..20)) {
        let new = compact(&edited(&old, &actions).0);
        let snapshots = [parsed(compact(&old)), parsed(new.clone())];
        let patch: Vec<u8> = changes(&snapshots[0], &snapshots[1]).flat_map(|change| change.as_action(Default::default()).unwrap()).collect();
        let patched = Batch::read("a.atv", &patch[..]).unwrap().applied_to(&snapshots[0], &|_| {}).unwrap();
        prop_assert_eq!(shown(&patched), new);
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    /// Patches in place, appends and compactions, and the lookup that reads only some records.
    #[test]
    fn what_is_written_to_disk_reads_back(
        mut table in table(),
        seed: u64,
        batches in prop::collection::vec(prop::collection::vec(action(), 1..3), 1..10),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.dov");
        std::fs::write(&path, if seed % 2 == 0 { compact(&table).into() } else { untidy(&table, seed) }).unwrap();
        for actions in batches {
            let (after, lines) = edited(&table, &actions);
            table = after;
            let batch = Batch::read("a.atv", lines.as_bytes()).unwrap();
            store::apply(&path, &batch, &Settings { compact_threshold: 4, ..Settings::default() }).unwrap();
            prop_assert_eq!(shown(&parsed(std::fs::read(&path).unwrap())), compact(&table));
            for id in batch.ids() {
                let found = Database::open(&path).unwrap().select(&[id]).unwrap();
                let expected = table.get(Id::as_str(&id)).map(|row| line(id.as_str(), row).into_bytes());
                prop_assert_eq!(found.get(id).map(|record| record.line().to_vec()), expected);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn reading_beside_a_similar_version_gives_the_same_records_or_the_same_error(
        table in table(),
        damage in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>(), 0..5), 0..4),
    ) {
        let mut lines: Vec<String> = compact(&table).split_inclusive('\n').map(String::from).collect();
        lines.insert(lines.len() / 2, "# note\n".into());
        let similar = parsed(lines.concat());
        for (one, other, kind) in damage {
            let one = one.index(lines.len());
            let other = other.index(lines.len());
            match kind {
                0 => lines.swap(one, other),
                1 => lines[one] = lines[other].clone(),
                2 => lines[one] = lines[one].replace('\n', "x\n"),
                3 => lines[one] = lines[one].replace('\n', "\\\n"),
                _ => lines[one] = String::new(),
            }
        }
        let text = Arc::new(lines.concat().into_bytes().into());
        prop_assert_eq!(read_beside(&text, Some(&similar)), read_beside(&text, None));
    }
}

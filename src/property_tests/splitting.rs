//! A split table agrees with the naive model, and merging its parts agrees with merging one file.

use std::path::Path;

use super::*;
use crate::model::{Id, Part, PartLabel, SplitMarker, TableId};
use crate::store::split::{Folder, Layout, PartFile, PartTexts, Parts};
use crate::store::{self, Batch, Database, Settings, Writer};
use crate::support::bytes::Bytes;

/// Gives the table at `path` this layout.
pub fn lay_out(path: &Path, layout: Layout) {
    let writer = Writer::begin(path, &[], &Settings::default()).unwrap();
    writer.change_layout(layout, false).unwrap();
}

/// This many parts, in layout 1 if that is odd.
pub fn in_parts(count: usize) -> Layout {
    let id = Some(TableId::for_name(b"model.dov", &[])).filter(|_| count.is_multiple_of(2));
    Layout::Split { count, id }
}

fn records_in(table: &ModelTable, part: Part) -> ModelTable {
    let mut records = table.clone();
    records.retain(|id, _| part.holds(Id::parse(id.as_bytes()).unwrap()));
    records
}

fn merged(versions: [ModelTable; 3]) -> Vec<u8> {
    let [base, ours, theirs] = versions.map(|table| compact(&table));
    crate::merge(base.as_bytes(), ours.as_bytes(), theirs.as_bytes())
        .unwrap()
        .text
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn what_is_written_to_untidy_parts_reads_back(
        mut table in table(),
        seed: u64,
        count in 1..6_usize,
        batches in prop::collection::vec(prop::collection::vec(action(), 1..6), 1..5),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.dov");
        std::fs::write(&path, compact(&table)).unwrap();
        lay_out(&path, in_parts(count));
        for part in Part::all(count) {
            let own = records_in(&table, part);
            let label = PartLabel::line(Folder::read_marker(&path).unwrap().label_of(part));
            prop_assert_eq!(std::fs::read(path.join(part.name())).unwrap(), [label, compact(&own).into()].concat());
            std::fs::write(path.join(part.name()), storing::untidy(&own, seed ^ part.number as u64)).unwrap();
        }
        for actions in batches {
            let (after, lines) = edited(&table, &actions);
            table = after;
            let batch = Batch::read("a.atv", lines.as_bytes()).unwrap();
            store::apply(&path, &batch, &Settings::default()).unwrap();
            prop_assert_eq!(shown(Database::open(&path).unwrap().snapshot().unwrap()), compact(&table));
            for id in batch.ids() {
                let found = Database::open(&path).unwrap().select(&[id]).unwrap();
                let expected = table.get(Id::as_str(&id)).map(|row| line(id.as_str(), row).into_bytes());
                prop_assert_eq!(found.get(id).map(|record| record.line().to_vec()), expected);
            }
        }
        lay_out(&path, Layout::OneFile);
        prop_assert_eq!(std::fs::read_to_string(&path).unwrap(), compact(&table));
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn merged_parts_join_to_the_merged_file_and_back_with_their_conflicts(
        base in table(),
        ours in prop::collection::vec(action(), 0..20),
        theirs in prop::collection::vec(action(), 0..20),
        count in 1..6_usize,
    ) {
        let versions = [base.clone(), edited(&base, &ours).0, edited(&base, &theirs).0];
        let texts: Vec<Vec<u8>> = Part::all(count)
            .map(|part| merged(versions.each_ref().map(|table| records_in(table, part))))
            .collect();
        let files = Part::all(count).zip(&texts).map(|(part, text)| {
            PartFile::new(part, part.name(), Arc::new(Bytes::from(text.clone())))
        });
        let marker = SplitMarker { count, id: None, header: Vec::new(), footer: Vec::new() };
        let parts = Parts::new(marker, files.collect());
        let joined = parts.text().unwrap();
        prop_assert_eq!(String::from_utf8_lossy(joined), String::from_utf8(merged(versions)).unwrap());
        let shared_out = PartTexts::of_text(joined, &parts.marker).unwrap().0;
        prop_assert_eq!(Vec::from_iter(shared_out.iter().map(|text| text.to_vec())), texts);
    }
}

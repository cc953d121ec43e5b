//! What holds for every merge of plain tables. `PLAIN_SEEDS=100000` tries more of them.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;
use std::sync::Arc;

use super::plain_model::{
    Allowed, Cells, Encoding, Generator, KEY, ModelTable, Spelling, Style, decode, read, restyle,
};
use crate::diff::changes;
use crate::merge::{ConflictedFile, MergeJob, Options, Side, Sides, Version};
use crate::plain;
use crate::plain::{Format, PlainTable, Spec};
use crate::support::bytes::Bytes;
use crate::syntax::TableText;

const ANYTHING: Allowed = Allowed {
    untidy_rows: true,
    rearranging: true,
    column_changes: true,
    saving_anew: true,
};
const TIDY: Allowed = Allowed {
    untidy_rows: false,
    ..ANYTHING
};

/// Three versions of a table.
struct Case {
    seed: u64,
    tables: Sides<ModelTable>,
}

/// Shows the files if a test fails.
impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("seed {}", self.seed);
            for version in Version::ALL {
                let table = self.tables.get(version);
                println!(
                    "== {} {:?}\n{}",
                    version.name(),
                    table.style,
                    decode(&table.save()).replace('\r', "␍")
                );
            }
            if let Some((file, _)) = self.merge() {
                println!("== merged\n{}", decode(&file).replace('\r', "␍"));
            }
        }
    }
}

fn cases(count: u64, allowed: Allowed) -> impl Iterator<Item = Case> {
    let count = std::env::var("PLAIN_SEEDS").map_or(count, |count| count.parse().unwrap());
    (0..count).map(move |seed| {
        let mut generator = Generator::new(seed, allowed);
        let base = generator.table();
        let mut ours = generator.edited(&base);
        let mut theirs = generator.edited(&base);
        if seed % 5 == 0 {
            generator.add_to_both(&mut ours, &mut theirs);
        }
        let tables = Sides { base, ours, theirs };
        Case { seed, tables }
    })
}

fn bytes(file: Vec<u8>) -> Arc<Bytes> {
    Arc::new(file.into())
}

impl Case {
    fn spec(&self) -> Spec {
        Spec {
            format: self.tables.base.format,
            key: plain::WantedKey::Named(vec![KEY.1.into()]),
        }
    }

    /// The merged file and its number of conflicts. `None` if it is left to git's merge by line.
    fn merge(&self) -> Option<(Vec<u8>, usize)> {
        let files = self.tables.as_ref().map(|table| bytes(table.save()));
        let merged = plain::merge::merge(&MergeJob::new(&files, &Options::default()), &self.spec()).ok()?;
        Some((merged.text.joined().unwrap().to_vec(), merged.conflict_count))
    }

    /// Like [`Self::merge`], but only a column that one side renamed and the other removed may stop it.
    fn merge_by_row(&self) -> Option<(Vec<u8>, usize)> {
        let merged = self.merge();
        let is_excused = self.tables.base.columns.iter().any(|(column, _)| {
            let names = self.tables.as_ref().map(|table| table.name_of(*column));
            names.merged().is_none() && (names.ours.is_none() || names.theirs.is_none())
        });
        assert!(merged.is_some() || is_excused, "it was not merged by row");
        merged
    }

    fn with_markers(&self, file: &[u8]) -> ConflictedFile {
        plain::merge::read_conflicts(&TableText::new("merged", bytes(file.into())), &self.spec()).unwrap()
    }

    /// What someone gets who keeps the lines of `side` in every conflict.
    fn keeping(&self, file: &[u8], side: Side) -> Vec<u8> {
        let file = self.with_markers(file);
        file.as_saved(file.keeping(side.into()).unwrap()).unwrap().to_vec()
    }

    fn serials(&self) -> BTreeSet<usize> {
        let tables = self.tables.as_ref().into_array();
        tables
            .iter()
            .flat_map(|table| &table.rows)
            .map(|row| row.serial)
            .collect()
    }

    fn cells(&self, serial: usize) -> Sides<Option<&Cells>> {
        self.tables.as_ref().map(|table| Some(&table.row(serial)?.cells))
    }

    /// The columns that a side has removed. In JSON Lines, that is only an edit of each row.
    fn removed_columns(&self) -> Vec<usize> {
        let Sides { base, ours, theirs } = &self.tables;
        let columns = base.columns.iter().map(|(column, _)| *column);
        let removed = columns.filter(|&column| ours.name_of(column).is_none() || theirs.name_of(column).is_none());
        removed.filter(|_| base.format != Format::Jsonl).collect()
    }

    fn has_removed_a_member(&self) -> bool {
        let mut columns = self.tables.base.columns.iter();
        columns.any(|(column, _)| {
            [&self.tables.ours, &self.tables.theirs]
                .iter()
                .any(|side| side.name_of(*column).is_none())
        })
    }

    /// Whether a side took this key from one row and gave it to another, which no reader can tell from an edit.
    fn has_passed_on(&self, key: Option<&String>) -> bool {
        let holders = self.tables.as_ref().map(|table| {
            let rows = table.rows.iter().filter(|row| row.cells.get(&KEY.0) == key);
            rows.map(|row| row.serial).collect::<BTreeSet<_>>()
        });
        [&holders.ours, &holders.theirs]
            .iter()
            .any(|side| !side.is_subset(&holders.base) && !holders.base.is_subset(side))
    }

    /// The naive merge of one row: its cells, or that it is gone. `None` is a conflict.
    fn naive_row(&self, serial: usize) -> Option<Option<Cells>> {
        let mut rows = self.cells(serial).map(Option::<&Cells>::cloned);
        for column in self.removed_columns() {
            let old = rows.base.as_mut().and_then(|cells| cells.remove(&column));
            for cells in [&mut rows.ours, &mut rows.theirs].into_iter().flatten() {
                if cells.remove(&column).is_some_and(|new| Some(new) != old) {
                    return None;
                }
            }
        }
        if let Some(row) = rows.as_ref().merged() {
            return Some(row.clone());
        }
        let rows = Sides {
            base: rows.base?,
            ours: rows.ours?,
            theirs: rows.theirs?,
        };
        let mut merged = Cells::new();
        for column in rows.ours.keys().chain(rows.theirs.keys()) {
            if let Some(value) = rows.as_ref().map(|cells| cells.get(column)).merged()? {
                merged.insert(*column, value.clone());
            }
        }
        Some(Some(merged))
    }

    /// A row as [`read`] gives it. Where both sides renamed a column, ours counts.
    fn named(&self, cells: Cells) -> BTreeMap<String, String> {
        let named = cells.into_iter().map(|(column, value)| {
            let names = self.tables.as_ref().map(|table| table.name_of(column));
            (
                names
                    .merged()
                    .flatten()
                    .or(names.ours)
                    .or(names.theirs)
                    .unwrap()
                    .clone(),
                value,
            )
        });
        named.collect()
    }

    /// What `git merge-file` gives, if it has no conflict.
    fn merged_by_git(&self) -> Option<Vec<u8>> {
        let folder = tempfile::tempdir().unwrap();
        for version in Version::ALL {
            std::fs::write(folder.path().join(version.name()), self.tables.get(version).save()).unwrap();
        }
        let mut git = Command::new("git");
        git.args(["merge-file", "-p", "ours", "base", "theirs"])
            .current_dir(&folder);
        git.envs([("GIT_CONFIG_GLOBAL", "/dev/null"), ("GIT_CONFIG_NOSYSTEM", "1")]);
        let output = git.output().unwrap();
        if output.status.success() {
            Some(output.stdout)
        } else {
            None
        }
    }
}

#[test]
fn a_merge_with_an_unchanged_side_gives_the_other_sides_bytes() {
    for mut case in cases(200, ANYTHING) {
        let changed = if case.seed % 2 == 0 { Side::Ours } else { Side::Theirs };
        *case.tables.get_mut(changed.other()) = case.tables.base.clone();
        let (merged, conflict_count) = case.merge_by_row().unwrap();
        assert_eq!(decode(&merged), decode(&case.tables.get(changed).save()));
        assert_eq!((merged, conflict_count), (case.tables.get(changed).save(), 0));
    }
}

#[test]
fn the_rows_and_the_conflicts_are_those_of_a_naive_merge() {
    let mut conflicts_seen = 0;
    for case in cases(400, TIDY) {
        let Some((merged, _)) = case.merge_by_row() else {
            continue;
        };
        // Whether a member counts as a column depends on how many lines have it.
        if case.spec().format == Format::Jsonl && case.has_removed_a_member() {
            continue;
        }
        let mut expected = BTreeSet::new();
        let mut in_conflict = BTreeSet::new();
        for serial in case.serials() {
            let rows = case.cells(serial);
            match case.naive_row(serial) {
                Some(row) => expected.extend(row.map(|cells| case.named(cells))),
                None => drop(in_conflict.insert(rows.ours.or(rows.theirs).unwrap()[&KEY.0].clone())),
            }
        }
        let file = case.with_markers(&merged);
        let found: BTreeSet<String> = file
            .conflicts()
            .filter_map(|conflict| conflict.unwrap().name())
            .collect();
        assert_eq!(found, in_conflict);
        conflicts_seen += found.len();

        let mut rows = read(&case.keeping(&merged, Side::Ours), case.spec().format);
        rows.retain(|row| !in_conflict.contains(&row[KEY.1]));
        // A removed column stays for as long as a conflict is about it.
        for column in case.removed_columns().into_iter().filter(|_| !in_conflict.is_empty()) {
            for row in &mut rows {
                row.remove(case.tables.base.name_of(column).unwrap());
            }
        }
        rows.sort();
        assert_eq!(rows, Vec::from_iter(expected));
    }
    assert!(conflicts_seen > 50, "{conflicts_seen}");
}

#[test]
fn where_gits_merge_is_clean_and_right_the_bytes_are_gits() {
    let mut compared = 0;
    let allowed = Allowed {
        untidy_rows: true,
        rearranging: true,
        ..Allowed::default()
    };
    for mut case in cases(250, allowed) {
        // Git would see the lines of one row as neighbours that have nothing to do with each other.
        for version in Version::ALL {
            case.tables.get_mut(version).replace_in_values(&['\n']);
        }
        let rows: Option<Vec<_>> = case
            .serials()
            .into_iter()
            .map(|serial| case.naive_row(serial))
            .collect();
        let (Some(rows), Some(by_git)) = (rows, case.merged_by_git()) else {
            continue;
        };
        let mut right: Vec<_> = rows
            .into_iter()
            .flatten()
            .filter(|cells| !cells.is_empty())
            .map(|cells| case.named(cells))
            .collect();
        right.sort();
        let mut gits_rows = read(&by_git, case.spec().format);
        gits_rows.sort();
        if gits_rows == right {
            let (merged, _) = case.merge_by_row().unwrap();
            assert_eq!(decode(&merged), decode(&by_git));
            compared += 1;
        }
    }
    assert!(compared > 25, "{compared}");
}

#[test]
fn keeping_either_side_of_every_conflict_gives_a_valid_table() {
    for case in cases(200, ANYTHING) {
        let Some((merged, conflict_count)) = case.merge_by_row() else {
            continue;
        };
        let file = case.with_markers(&merged);
        assert_eq!((file.hunk_count(), file.is_merged_by_line()), (conflict_count, false));
        for side in Side::BOTH {
            let kept = case.keeping(&merged, side);
            let mut rows = read(&kept, case.spec().format);
            rows.retain(|row| !row.is_empty());
            let table = PlainTable::open("kept", &bytes(kept), &case.spec()).unwrap();
            assert_eq!(
                (table.snapshot().unwrap().count(), table.key),
                (rows.len(), case.spec().key.names().to_vec())
            );
        }
    }
}

#[test]
fn nothing_that_a_side_wrote_vanishes_and_no_row_is_made_up() {
    for case in cases(400, ANYTHING) {
        let Some((merged, _)) = case.merge_by_row() else {
            continue;
        };
        let rows = Side::BOTH
            .map(|side| read(&case.keeping(&merged, side), case.spec().format))
            .concat();
        let mut homes = BTreeMap::new();
        for serial in case.serials() {
            let cells = case.cells(serial);
            for (column, value) in cells.into_array().into_iter().flatten().flatten() {
                let values = cells.map(|cells| cells?.get(column));
                // A new key doesn't bring a deleted row back.
                let is_deleted = cells.base.is_some() && (cells.ours.is_none() || cells.theirs.is_none());
                let is_new = values.base != Some(value) && !(is_deleted && *column == KEY.0);
                let must_stay = is_new || (values.ours == Some(value) && values.theirs == Some(value));
                assert!(
                    !must_stay || rows.iter().flatten().any(|(_, kept)| kept == value),
                    "{value} is gone"
                );
                homes.insert(value, serial);
            }
        }
        for row in rows.iter().filter(|row| !case.has_passed_on(row.get(KEY.1))) {
            let values = row.iter().filter(|(name, _)| *name != KEY.1);
            let serials: BTreeSet<_> = values.map(|(_, value)| homes[value]).collect();
            assert!(serials.len() <= 1, "{row:?} has the cells of several rows");
        }
    }
}

#[test]
fn rows_that_nobody_touched_keep_their_bytes_and_their_order() {
    let allowed = Allowed {
        untidy_rows: true,
        ..Allowed::default()
    };
    for case in cases(200, allowed) {
        let (merged, _) = case.merge_by_row().unwrap();
        let merged = decode(&merged);
        let mut rest = merged.as_str();
        let Sides { base, ours, theirs } = &case.tables;
        for row in &base.rows {
            if ours.row(row.serial) == Some(row) && theirs.row(row.serial) == Some(row) {
                let line = base.line(row);
                (_, rest) = rest
                    .split_once(&line)
                    .unwrap_or_else(|| panic!("{line} was changed or moved"));
            }
        }
    }
}

/// Each way in which a file differs from one that is saved in the most usual way.
fn unusual_styles(usual: Style) -> Vec<Style> {
    let mut styles = vec![
        Style {
            line_end: "\r\n",
            ..usual
        },
        Style {
            line_end: "\r",
            ..usual
        },
        Style {
            has_final_newline: false,
            ..usual
        },
    ];
    for encoding in [Encoding::Utf8WithBom, Encoding::Utf16, Encoding::Windows1252] {
        styles.push(Style { encoding, ..usual });
    }
    if usual.delimiter == ',' {
        styles.push(Style {
            delimiter: ';',
            ..usual
        });
    }
    styles
}

#[test]
fn each_way_of_saving_each_version_merges_three_ways() {
    for mut case in cases(8, Allowed::default()) {
        let usual = Style {
            delimiter: if case.spec().format == Format::Csv { ',' } else { '\t' },
            line_end: "\n",
            has_final_newline: true,
            encoding: Encoding::Utf8,
        };
        for version in Version::ALL {
            let table = case.tables.get_mut(version);
            table.style = usual;
            // Only text outside ASCII tells an encoding, and a file that ends its lines in CR has no line feed.
            let mut row = table.rows[0].clone();
            row.cells = Cells::from([(KEY.0, "Zoë à Genève".into())]);
            row.spelling = Spelling::Bare;
            table.rows.insert(0, row);
            table.replace_in_values(&['\n', ';', ',']);
        }
        let (expected, 0) = case.merge_by_row().unwrap() else {
            continue;
        };
        for style in unusual_styles(usual) {
            for unusual in 1..8 {
                let styles = Sides::from([1, 2, 4]).map(|bit| if unusual & bit == 0 { usual } else { style });
                for version in Version::ALL {
                    case.tables.get_mut(version).style = *styles.get(version);
                }
                let (merged, _) = case.merge_by_row().unwrap();
                let restyled = restyle(&decode(&expected), usual, styles.merged().unwrap());
                assert_eq!(decode(&merged), decode(&restyled));
                assert_eq!(merged, restyled);
            }
        }
    }
}

#[test]
fn a_diff_shows_exactly_the_rows_whose_cells_differ() {
    let allowed = Allowed {
        column_changes: false,
        ..TIDY
    };
    for case in cases(150, allowed) {
        let Sides { base, ours, .. } = &case.tables;
        let [old, new] = plain::compare(
            &TableText::new("old", bytes(base.save())),
            &TableText::new("new", bytes(ours.save())),
            &case.spec(),
            [&Default::default(); 2],
        )
        .unwrap()
        .versions;
        let shown: BTreeSet<Vec<u8>> = changes(&old, &new).map(|change| change.name().into_owned()).collect();
        let rows = case.serials().into_iter().map(|serial| case.cells(serial));
        let changed = rows.filter(|rows| rows.base != rows.ours);
        let keys = changed.map(|rows| rows.base.or(rows.ours).unwrap()[&KEY.0].clone().into_bytes());
        assert_eq!(shown, keys.collect());
    }
}

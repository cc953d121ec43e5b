//! Makes two versions of a table ready for a diff, whatever their kinds.

use super::Table;
use crate::diff::renames::FormerNames;
use crate::diff::{Aspect, FormChange, changes};
use crate::store::{Error, Snapshot};
use crate::syntax::Compared;

/// The old and the new snapshot, in which the same record has the same id.
pub fn comparable(old: &Table, new: &Table) -> Result<[Snapshot; 2], Error> {
    comparable_by(old, new, [&FormerNames::default(); 2])
}

/// Like [`comparable`], with `names` from the schemas of the two versions.
pub fn comparable_by(old: &Table, new: &Table, names: [&FormerNames; 2]) -> Result<[Snapshot; 2], Error> {
    Ok(by_kind(old, new, names)?.versions)
}

fn by_kind(old: &Table, new: &Table, names: [&FormerNames; 2]) -> Result<Compared, Error> {
    let families = [old, new].map(|table| table.kind().family());
    if families[0] == families[1] {
        return new.kind().compare(old, new, names);
    }
    Ok(Compared {
        versions: [old.snapshot()?.clone(), new.snapshot()?.clone()],
        form: Vec::from_iter(FormChange::of(Aspect::Format, families)),
    })
}

/// Like [`comparable_by`], with all that has changed in the form of the file.
pub fn compared_with_form(old: &Table, new: &Table, names: [&FormerNames; 2]) -> Result<Compared, Error> {
    let Compared {
        versions,
        form: of_kind,
    } = by_kind(old, new, names)?;
    // A split table is no one file, and a version that doesn't exist has no form.
    if old.is_split() || new.is_split() || old.bytes()?.is_empty() || new.bytes()?.is_empty() {
        let form = Vec::new();
        return Ok(Compared { versions, form });
    }
    let files = [old.bytes()?, new.bytes()?];
    let are_ours = old.kind().is_dotsv() && new.kind().is_dotsv();
    let mut form = FormChange::of_saving(files, !are_ours);
    // In another encoding, every row that is not ASCII has other bytes.
    let is_recoded = form.iter().any(|change| change.aspect == Aspect::Encoding);
    let is_news = |change: &FormChange| !(is_recoded && matches!(change.aspect, Aspect::Spelling(_)));
    form.extend(of_kind.into_iter().filter(is_news));
    // DOTSV is compacted all the time, which nobody needs to hear of.
    if form.is_empty() && !are_ours && mean_the_same(&versions) {
        form.extend(FormChange::first_difference(files));
    }
    Ok(Compared { versions, form })
}

fn mean_the_same([old, new]: &[Snapshot; 2]) -> bool {
    let headers = [old, new].map(|version| version.columns.as_ref().map(|columns| &columns.header));
    let has_same_frame = headers[0] == headers[1] && old.header == new.header && old.footer == new.footer;
    has_same_frame && old.renamed.is_empty() && changes(old, new).next().is_none()
}

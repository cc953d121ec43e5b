//! Joins the versions of one record by key.
//!
//! This runs for every field of every record that differs, so it uses simple loops over slices and allocates nothing.

use crate::model::{Key, Record, StoredFields, Value};
use crate::support::bytes::is_same_key;

/// Each key that any version has, with every version's value: first the comments, then the fields in key order.
pub fn zip_parts<'a, const N: usize>(
    versions: [Option<Record<'a>>; N],
) -> impl Iterator<Item = (Key<'a>, [Option<Value<'a>>; N])> {
    let mut rests = versions.map(|record| StoredFields::of(record.map_or(&[], Record::line)));
    let mut heads = rests.each_mut().map(Iterator::next);
    let mut has_comments = versions.iter().flatten().any(|record| !record.comments().is_empty());
    std::iter::from_fn(move || {
        if std::mem::take(&mut has_comments) {
            return Some((Key::COMMENTS, versions.map(|record| record?.part(&Key::COMMENTS))));
        }
        let least = least_key(&heads)?;
        let mut values = [const { None }; N];
        for version in 0..N {
            if let Some((key, value)) = heads[version]
                && is_same_key(key, least)
            {
                values[version] = Some(Value::from_stored(value));
                heads[version] = rests[version].next();
            }
        }
        Some((Key::from_stored(least), values))
    })
}

/// The first key, in key order, among the versions' next fields.
#[inline(always)]
fn least_key<'a>(heads: &[Option<(&'a [u8], &'a [u8])>]) -> Option<&'a [u8]> {
    let mut least: Option<&[u8]> = None;
    for &(key, _) in heads.iter().flatten() {
        // Most versions have the same key next, and that is quicker to see than which comes first.
        if least.is_none_or(|least| !is_same_key(key, least) && Key::from_stored(key) < Key::from_stored(least)) {
            least = Some(key);
        }
    }
    least
}

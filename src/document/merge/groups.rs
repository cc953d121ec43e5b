//! A blank line or a comment may head a group of members, and not belong to the one member that happens to be below it.

use crate::merge::Side;
use crate::plain::merge::json_parts::Member;
use crate::text::json::{ASIDE, Entry, FOLDED_LF};

/// Whether `lead` has a blank line or a comment.
fn is_heading(lead: &[u8]) -> bool {
    lead.contains(&ASIDE) || lead.iter().filter(|&&byte| byte == FOLDED_LF).count() > 1
}

fn heading_of<'a>(entry: &Option<Entry<'a>>) -> Option<&'a [u8]> {
    entry.as_ref()?.lead.filter(|lead| is_heading(lead))
}

/// Keeps the heading of each group once, where both sides have changed which member comes first in it.
pub(super) fn keep_headings(members: &mut [Member]) {
    drop_repeated(members);
    pass_on_blank_lines(members);
}

/// Each side has put a new member below the same heading. Only the first of those keeps it.
fn drop_repeated(members: &mut [Member]) {
    for run in members.split_inclusive_mut(|member| member.entries.base.is_some()) {
        let Some((old, added)) = run.split_last_mut() else {
            continue;
        };
        let Some(heading) = heading_of(&old.entries.base) else {
            continue;
        };
        let has_it = |member: &&mut Member| {
            Side::BOTH
                .into_iter()
                .any(|side| heading_of(member.entries.get(side)) == Some(heading))
        };
        for member in added.iter_mut().filter(has_it).skip(1) {
            for entry in [&mut member.entries.ours, &mut member.entries.theirs]
                .into_iter()
                .flatten()
            {
                entry.lead = None;
            }
        }
    }
}

/// One side has made a member the first of its group, and the other has removed it. The next one is then the first.
fn pass_on_blank_lines(members: &mut [Member]) {
    let mut passed = None;
    for Member { entries, .. } in members {
        let is_removed = entries.base.is_some() && (entries.ours.is_none() || entries.theirs.is_none());
        let own = heading_of(&entries.ours).or(heading_of(&entries.theirs));
        if is_removed {
            let gained = own.filter(|lead| !lead.contains(&ASIDE) && heading_of(&entries.base).is_none());
            passed = gained.or(passed);
        } else if let (Some(lead), None) = (passed.take(), own) {
            for entry in [&mut entries.ours, &mut entries.theirs].into_iter().flatten() {
                entry.lead = Some(lead);
            }
        }
    }
}

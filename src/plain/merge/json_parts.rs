//! What a merge of JSON does for every object and array, in a line of JSON Lines and in a document alike: it pairs the
//! members, puts them in order, and merges what stands around them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet, VecDeque};

use similar::{Algorithm, DiffTag};

use super::arrange::{Next, arrange, items_by_name};
use crate::merge::{Side, Sides, Version};
use crate::plain::sort_order::{Collation, ROWS_PER_SLIP};
use crate::text::json::{self, Container, Entry, Frame};

/// One member of the merged object, which either side may have removed.
pub struct Member<'a> {
    pub name: Cow<'a, [u8]>,
    pub entries: Sides<Option<Entry<'a>>>,
}

/// The members that a side has, in their merged order.
pub fn members<'a>(objects: &Sides<Container<'a>>) -> Vec<Member<'a>> {
    let names = numbered_names(objects);
    let (items, item_names) = items_by_name(names.as_ref().map(Vec::as_slice));
    let name_of = |item: usize| &item_names[item].0[..];
    let lists = names
        .as_ref()
        .map(|names| Vec::from_iter(names.iter().map(|(name, _)| &name[..])));
    let sorting = Sorting::of(&lists);
    let mut order = arrange(&items, |ours, theirs| {
        let is_ours_first = sorting?
            .compare(name_of(*ours.first()?), name_of(*theirs.first()?))
            .is_le();
        Some(Next::From(if is_ours_first { Side::Ours } else { Side::Theirs }, 1))
    });
    if let Some(sorting) = sorting.filter(|sorting| sorting.is_new) {
        order.sort_by(|&one, &other| sorting.compare(name_of(one), name_of(other)));
    }
    let member = |item: usize| Member {
        name: item_names[item].0.clone(),
        entries: Sides::from(Version::ALL).map(|version| {
            let place = items[item].get(version).as_ref()?.start;
            Some(objects.get(version).entry(place))
        }),
    };
    order.into_iter().map(member).collect()
}

/// The name of each member, with a number that tells it from others of that name. One member has one number in all versions.
fn numbered_names<'a>(objects: &Sides<Container<'a>>) -> Sides<Vec<(Cow<'a, [u8]>, usize)>> {
    let mut names = objects.as_ref().map(|object| {
        let mut counts = HashMap::new();
        let numbered = |name: Cow<'a, [u8]>| {
            let count = *counts.entry(name.clone()).and_modify(|count| *count += 1).or_insert(0);
            (name, count)
        };
        Vec::from_iter(object.parts.iter().map(|part| part.name()).map(numbered))
    });
    let all = names.as_ref().into_array().into_iter().flatten();
    let repeated = HashSet::<_>::from_iter(all.filter(|(_, number)| *number > 0).map(|(name, _)| name.clone()));
    for side in Side::BOTH.into_iter().filter(|_| !repeated.is_empty()) {
        let partners = partners_in_base(&objects.base, objects.get(side));
        let mut added_counts = HashMap::new();
        let renumbered = names
            .get(side)
            .iter()
            .zip(partners)
            .map(|((name, number), partner)| match partner {
                _ if !repeated.contains(name) => (name.clone(), *number),
                Some(place) => names.base[place].clone(),
                None => {
                    let count = added_counts.entry(name).and_modify(|count| *count += 1).or_insert(0);
                    (name.clone(), names.base.len() + *count)
                }
            });
        *names.get_mut(side) = renumbered.collect();
    }
    names
}

/// For each member of `side`, the place of the member of `base` that it is. Those that are equal and in order go
/// together, and then those of one name that are left.
fn partners_in_base(base: &Container, side: &Container) -> Vec<Option<usize>> {
    let [old, new] =
        [base, side].map(|object| Vec::from_iter(object.parts.iter().map(|part| (part.name(), part.value))));
    let mut partners = vec![None; new.len()];
    let mut unpaired: HashMap<_, VecDeque<usize>> = HashMap::new();
    for step in similar::capture_diff_slices(Algorithm::Patience, &old, &new) {
        let (tag, old_places, new_places) = step.as_tag_tuple();
        for (offset, place) in old_places.enumerate() {
            if tag == DiffTag::Equal {
                partners[new_places.start + offset] = Some(place);
            } else {
                unpaired.entry(&old[place].0).or_default().push_back(place);
            }
        }
    }
    for (partner, (name, _)) in partners.iter_mut().zip(&new).filter(|(partner, _)| partner.is_none()) {
        *partner = unpaired.get_mut(name).and_then(VecDeque::pop_front);
    }
    partners
}

/// The order of an object's names.
#[derive(Clone, Copy)]
struct Sorting {
    collation: Collation,
    /// A side has sorted the members, so what the other side adds goes into that order too.
    is_new: bool,
}

impl Sorting {
    fn of(names: &Sides<Vec<&[u8]>>) -> Option<Self> {
        /// So many names don't come into order by chance.
        const ENOUGH_TO_SHOW: usize = 4;
        let mut best: Option<(usize, Self)> = None;
        for collation in Collation::OF_TEXT {
            let sorting = Self {
                collation,
                is_new: false,
            };
            let slips = names.as_ref().map(|names| {
                let pairs = names.array_windows();
                pairs.filter(|[one, next]| sorting.compare(one, next).is_gt()).count()
            });
            let few = names.base.len() / ROWS_PER_SLIP;
            let has_sorted = |side: Side| {
                *slips.get(side) == 0
                    && slips.base > few
                    && names.get(side).len() >= ENOUGH_TO_SHOW
                    && has_moved(names, side)
            };
            if Side::BOTH.into_iter().any(has_sorted) {
                return Some(Self {
                    collation,
                    is_new: true,
                });
            }
            let most = slips.ours.max(slips.theirs);
            if most <= few && best.is_none_or(|(fewest, _)| most < fewest) {
                best = Some((most, sorting));
            }
        }
        best.map(|(_, sorting)| sorting)
    }

    fn compare(self, one: &[u8], other: &[u8]) -> Ordering {
        self.collation.compare(one, other).unwrap_or(Ordering::Equal)
    }
}

/// Whether `side` has the names that it kept in another order than the base.
fn has_moved(names: &Sides<Vec<&[u8]>>, side: Side) -> bool {
    let places: HashMap<&[u8], usize> = names.base.iter().copied().zip(0..).collect();
    !names.get(side).iter().filter_map(|name| places.get(name)).is_sorted()
}

/// Merges a matter of spelling. A version that doesn't show it is `None`, and where both sides changed it, ours counts.
fn spelled<T: PartialEq + Copy>(versions: Sides<Option<T>>) -> Option<T> {
    versions.merged().flatten().or(versions.ours).or(versions.theirs)
}

/// Merges white space that may hold comments. Those are never dropped: if they clash, `has_clash` is set, and they are
/// taken from the `fallback` side.
fn commented<'a>(versions: Sides<Option<&'a [u8]>>, fallback: Side, has_clash: &mut bool) -> Option<&'a [u8]> {
    let (Some(ours), Some(theirs)) = (versions.ours, versions.theirs) else {
        return versions.ours.or(versions.theirs);
    };
    let comments = versions.map(|space| json::comments_in(space.unwrap_or_default()));
    let side = versions.winner().or(comments.winner()).unwrap_or_else(|| {
        *has_clash = true;
        fallback
    });
    Some(side.pick(ours, theirs))
}

/// The entry that has all that stands around the value merged, and no value yet. See [`commented`] for the rest.
pub fn merged_entry<'a>(entries: Sides<Option<&Entry<'a>>>, fallback: Side, has_clash: &mut bool) -> Entry<'a> {
    let mut part =
        |of: fn(&Entry<'a>) -> Option<&'a [u8]>| commented(entries.map(|entry| of(entry?)), fallback, has_clash);
    let lead = part(|entry| entry.lead);
    let before_comma = part(|entry| Some(entry.before_comma)).unwrap_or_default();
    let trail = part(|entry| Some(entry.trail)).unwrap_or_default();
    let head = commented(entries.map(|entry| Some(&entry?.head[..])), fallback, has_clash);
    Entry {
        lead,
        head: head.unwrap_or_default().to_vec().into(),
        value: Cow::default(),
        before_comma,
        trail,
    }
}

/// The merged frame of `containers`, of which both sides have one. See [`commented`] for the rest.
pub fn merged_frame<'a>(containers: &Sides<Container<'a>>, fallback: Side, has_clash: &mut bool) -> Frame<'a> {
    let mut frames = containers.as_ref().map(Container::frame);
    // An empty container doesn't show how parts are laid out.
    let is_empty = containers.as_ref().map(|container| container.parts.is_empty());
    for side in Side::BOTH {
        let has_comments = frames
            .get(side)
            .is_some_and(|frame| !json::comments_in(frame.opening).is_empty());
        if *is_empty.get(side) && !is_empty.get(side.other()) && !has_comments {
            *frames.get_mut(side) = None;
        }
    }
    let usual_leads = frames.map(|frame| frame?.usual_lead);
    Frame {
        opening: commented(frames.map(|frame| Some(frame?.opening)), fallback, has_clash).unwrap_or_default(),
        first_lead: spelled(frames.map(|frame| Some(frame?.first_lead))).flatten(),
        usual_lead: spelled(usual_leads).or(usual_leads.base),
        has_last_comma: spelled(frames.map(|frame| Some(frame?.has_last_comma))).unwrap_or(false),
        closing: commented(frames.map(|frame| Some(frame?.closing)), fallback, has_clash).unwrap_or_default(),
    }
}

/// The three values as containers of one kind. A base that is absent or `null` counts as an empty one.
pub fn containers<'a>(
    raws: Sides<Option<&'a [u8]>>,
    parse: fn(&'a [u8]) -> Option<Container<'a>>,
) -> Option<Sides<Container<'a>>> {
    let (ours, theirs) = (raws.ours?, raws.theirs?);
    let size = ours.len();
    let texts = [raws.base.filter(|base| *base != b"null"), Some(ours), Some(theirs)];
    let parsed =
        crate::support::parallel::map_if_large(size, texts, |text| text.map_or(Some(Container::default()), parse));
    let [base, ours, theirs] = <[_; 3]>::try_from(parsed).ok()?;
    Some(Sides {
        base: base?,
        ours: ours?,
        theirs: theirs?,
    })
}

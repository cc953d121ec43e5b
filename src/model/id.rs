//! Record ids: twelve characters that hold a class, a time in UTC+08:00 and an order within the second.
//!
//! An id is a capital letter for its class, `G`, one character for the century, two for the year, one each for the
//! month, day, hour, minute and second, and two for the order. Only the shape is required: the rest needn't spell a
//! real time.

use std::cmp::Ordering;
use std::fmt;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::support::random_number;

// In each of these alphabets, a character stands for its position.
const SIXTY: &[u8] = b"0123456789abcdefghijkmnopqrstuvwxyzABCDEFGHIJKLMNPQRSTUVWXYZ";
const MONTHS: &[u8] = b"abcdefABCDEF";
const DAYS: &[u8] = b"0123456789abcdefghijkABCDEFGHIJ";
const HOURS: &[u8] = b"0abcdefghijklABCDEFGHIJK";
const ORDER: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
/// Every pair of order characters but `00`.
const IDS_PER_SECOND: usize = ORDER.len() * ORDER.len() - 1;
/// How the id of a plain table's row starts. No DOTSV file can hold such an id.
const ROW_MARK: u8 = b'~';
/// The digits of the number in such an id: six bits each, in byte order.
const ROW_DIGITS: &[u8; 64] = b"0123456789@ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";

const CLOCK: Offset = Offset::constant(8);

/// A record's id. Ids compare in byte order, which is the order of a database.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Id([u8; Id::LEN]);

impl Id {
    /// Bytes in an id.
    pub const LEN: usize = 12;
    /// Holds the place of an id that is not known yet.
    pub const PLACEHOLDER: Self = Self([b'0'; Self::LEN]);

    /// The id that `text` starts with, if it does.
    #[inline]
    pub fn starting(text: &[u8]) -> Option<Self> {
        const ALPHANUMERIC: [bool; 256] = {
            let mut table = [false; 256];
            let mut at = 0;
            while at < ORDER.len() {
                table[ORDER[at] as usize] = true;
                at += 1;
            }
            table
        };
        let bytes: &[u8; Self::LEN] = text.first_chunk()?;
        // No early exit: this runs once a record, and almost always succeeds.
        let is_alphanumeric = bytes[2..]
            .iter()
            .fold(true, |valid, &byte| valid & ALPHANUMERIC[usize::from(byte)]);
        let is_id = is_alphanumeric & bytes[0].is_ascii_uppercase() & (bytes[1] == b'G');
        if is_id { Some(Self(*bytes)) } else { None }
    }

    /// The id at the start of text that has been verified.
    #[inline]
    pub fn of_verified(text: &[u8]) -> Self {
        Self(text.first_chunk().copied().unwrap_or_default())
    }

    /// The id that a row of a plain table has while it is in memory. Such ids sort as their numbers do.
    pub fn of_row(number: u64) -> Self {
        let mut id = [ROW_MARK; Self::LEN];
        for (place, digit) in id[1..].iter_mut().rev().enumerate() {
            *digit = ROW_DIGITS[(number >> (6 * place)) as usize % 64];
        }
        Self(id)
    }

    /// The id from [`Self::of_row`] that `text` spells, if it spells one.
    pub fn of_row_spelled(text: &[u8]) -> Option<Self> {
        let id = Self(text.try_into().ok()?);
        Some(id).filter(|id| *id == Self::of_row(id.row_number()))
    }

    /// Whether this is an id from [`Self::of_row`].
    #[inline]
    pub fn is_of_row(self) -> bool {
        self.0[0] == ROW_MARK
    }

    /// The number that [`Self::of_row`] was given.
    pub fn row_number(self) -> u64 {
        let digits = self.0[1..].iter().filter_map(|&digit| value_in(ROW_DIGITS, digit));
        digits.fold(0, |number, digit| number << 6 | digit as u64)
    }

    /// The twelve characters, as a file holds them.
    pub fn as_bytes(&self) -> &[u8; Self::LEN] {
        &self.0
    }

    /// The twelve characters, for messages and output.
    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).unwrap_or_default()
    }

    /// The first letter, which users choose to tell kinds of record apart.
    pub fn class(self) -> char {
        self.0[0].into()
    }

    /// The time that the id spells, in UTC+08:00. Not every valid id holds one.
    pub fn time(self) -> Option<DateTime> {
        let [_, _, century, tens, units, month, day, hour, minute, second, ..] = self.0;
        let century = value_in(SIXTY, century)?;
        let year_of_century = value_in(&SIXTY[..10], tens)? * 10 + value_in(&SIXTY[..10], units)?;
        let time = DateTime::new(
            i16::from(century) * 100 + i16::from(year_of_century),
            value_in(MONTHS, month)? + 1,
            value_in(DAYS, day)? + 1,
            value_in(HOURS, hour)?,
            value_in(SIXTY, minute)?,
            value_in(SIXTY, second)?,
            0,
        );
        time.ok()
    }

    /// The id with place number `order` in `second`.
    fn at(class: u8, second: Timestamp, order: usize) -> Self {
        let time = CLOCK.to_datetime(second);
        let year = time.year() as usize;
        Self([
            class,
            b'G',
            SIXTY[year / 100 % 60],
            SIXTY[year / 10 % 10],
            SIXTY[year % 10],
            MONTHS[time.month() as usize - 1],
            DAYS[time.day() as usize - 1],
            HOURS[time.hour() as usize],
            SIXTY[time.minute() as usize],
            SIXTY[time.second() as usize],
            ORDER[order / ORDER.len()],
            ORDER[order % ORDER.len()],
        ])
    }

    /// A number that sorts as the id does, and is compared without a loop.
    #[inline]
    fn as_number(self) -> u128 {
        let mut wide = [0; 16];
        wide[..Self::LEN].copy_from_slice(&self.0);
        u128::from_be_bytes(wide)
    }
}

/// The number that `character` stands for in `alphabet`.
fn value_in(alphabet: &[u8], character: u8) -> Option<i8> {
    let position = alphabet.iter().position(|&known| known == character)?;
    Some(position as i8)
}

impl Ord for Id {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_number().cmp(&other.as_number())
    }
}

impl PartialOrd for Id {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Makes ids that no other branch, machine or earlier run is likely to make.
///
/// Time is cut into *ticks*, one for each id that a second can hold. A single id is the present tick. A batch would
/// use up the present for minutes, and meet every other batch made around then, so it takes a run of ticks at a
/// random place in the past.
pub struct IdGenerator {
    class: u8,
    /// The next tick of a batch. `None` for single ids, which come from the clock.
    next_tick: Option<u64>,
}

impl IdGenerator {
    /// Two runs of a million ticks overlap in this window about once in 600,000 tries.
    const WINDOW_SECONDS: u64 = 10 * 365 * 24 * 60 * 60;

    /// A generator for `count` ids. `class` must be a capital letter.
    pub fn new(class: char, count: usize) -> Self {
        if count <= 1 {
            return Self {
                class: class as u8,
                next_tick: None,
            };
        }
        let ticks_back = count as u64 + random_number() % (Self::WINDOW_SECONDS * IDS_PER_SECOND as u64);
        Self {
            class: class as u8,
            next_tick: Some(present_tick().saturating_sub(ticks_back)),
        }
    }

    /// An id that this generator has not made before.
    pub fn next_id(&mut self) -> Id {
        let tick = match &mut self.next_tick {
            Some(next) => {
                let tick = *next;
                *next += 1;
                tick
            }
            None => claim_present_tick(),
        };
        let second = Timestamp::from_second((tick / IDS_PER_SECOND as u64) as i64).unwrap_or_default();
        Id::at(self.class, second, 1 + (tick % IDS_PER_SECOND as u64) as usize)
    }

    /// The next id for which `is_taken` is false.
    pub fn next_free(&mut self, is_taken: impl Fn(Id) -> bool) -> Id {
        loop {
            let id = self.next_id();
            if !is_taken(id) {
                return id;
            }
        }
    }
}

/// Ticks since 1970.
fn present_tick() -> u64 {
    (Timestamp::now().as_nanosecond().max(0) * IDS_PER_SECOND as i128 / 1_000_000_000) as u64
}

/// Waits for the present tick to pass, a quarter of a millisecond at most, so that whoever asks next gets a later one.
fn claim_present_tick() -> u64 {
    let tick = present_tick();
    while present_tick() == tick {
        std::thread::sleep(std::time::Duration::from_micros(50));
    }
    tick
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::FormatError;

    #[test]
    fn the_time_is_spelled_in_utc_plus_eight() {
        let id = Id::at(b'N', "2026-03-09T20:00:45Z".parse().unwrap(), 1);
        assert_eq!(id.as_str(), "NGk26c9d0K01");
        assert_eq!(id.time().unwrap().to_string(), "2026-03-10T04:00:45");
    }

    #[test]
    fn a_large_batch_is_distinct_and_decodes() {
        let mut generator = IdGenerator::new('N', 10_000);
        let ids: std::collections::HashSet<_> = (0..10_000).map(|_| generator.next_id()).collect();
        assert_eq!(ids.len(), 10_000);
        assert!(ids.iter().all(|id| id.time().is_some() && !id.as_str().ends_with("00")));
    }

    #[test]
    fn single_ids_made_one_after_another_differ_and_carry_the_present() {
        let before = CLOCK.to_datetime(Timestamp::from_second(Timestamp::now().as_second()).unwrap());
        let ids: std::collections::HashSet<_> = (0..300).map(|_| IdGenerator::new('N', 1).next_id()).collect();
        let after = CLOCK.to_datetime(Timestamp::now());
        assert_eq!(ids.len(), 300);
        assert!(ids.iter().all(|id| (before..=after).contains(&id.time().unwrap())));
    }

    #[test]
    fn batches_of_a_million_start_far_apart_and_end_in_the_past() {
        const MILLION: u64 = 1_000_000;
        let mut starts: Vec<u64> = (0..200)
            .map(|_| IdGenerator::new('N', MILLION as usize).next_tick.unwrap())
            .collect();
        starts.sort_unstable();
        assert!(starts[199] + MILLION <= present_tick());
        // Two runs overlap with a chance of twice their length over the window, which must be below 1 in 10,000.
        assert!(starts[199] - starts[0] > 2 * MILLION * 10_000);
    }

    #[test]
    fn a_taken_id_is_skipped() {
        let mut one = IdGenerator {
            class: b'N',
            next_tick: Some(1_800_000_000 * 3843),
        };
        let mut twin = IdGenerator { ..one };
        let taken = one.next_id();
        assert_ne!(twin.next_free(|id| id == taken), taken);
    }

    #[test]
    fn only_the_shape_is_required() {
        assert_eq!(Id::parse(b"ZGzzzzzzzzzz").unwrap().time(), None);
        for bad in [
            "nGk26cHcv001",
            "NHk26cHcv001",
            "NGk26cHcv01",
            "NGk26cHcv0011",
            "NGk26cHcv東",
        ] {
            assert_eq!(Id::parse(bad.as_bytes()), Err(FormatError::BadId(bad.into())));
        }
    }
}

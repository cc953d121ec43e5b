//! The same records on every run. Ids, emails and names each have their own order.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::race::Track;

pub const END: &str = "\n# 20260103100000\n";
pub const KEYS: [&str; 5] = ["age", "city", "email", "name", "status"];

pub fn random(number: usize, seed: u64) -> usize {
    xxh3_64_with_seed(&number.to_le_bytes(), seed) as usize
}

/// Rises with `number`.
pub fn id(number: usize) -> String {
    const DIGITS: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    let value = number * 9973 + random(number, 0) % 9973;
    "NGk26"
        .chars()
        .chain(
            (0..7)
                .rev()
                .map(|place| DIGITS[value / 62_usize.pow(place) % 62].into()),
        )
        .collect()
}

pub fn values(number: usize) -> [String; 5] {
    // Multiplying by a number that shares no factor with the modulus shuffles without repeats.
    let unique = |factor: usize| number * factor % 10_000_000;
    [
        (18 + random(number, 1) % 70).to_string(),
        format!("City{:03}", random(number, 2) % 500),
        format!("u{:07}@example.com", unique(6_180_339)),
        format!("Name {:07}", unique(4_142_137)),
        ["active", "closed", "paused"][random(number, 3) % 3].into(),
    ]
}

pub fn line(number: usize, values: &[String; 5]) -> String {
    KEYS.iter()
        .zip(values)
        .fold(id(number), |line, (key, value)| line + "\t" + key + "=" + value)
        + "\n"
}

/// A database in which `edit` has had its way with each record.
pub fn write(track: &Track, name: &str, count: usize, edit: impl Fn(usize, &mut [String; 5])) {
    let record = |number| {
        let mut values = values(number);
        edit(number, &mut values);
        line(number, &values)
    };
    track.write(name, (0..count).map(record).chain([END.into()]));
}

pub fn shuffled(count: usize) -> Vec<usize> {
    let mut numbers: Vec<usize> = (0..count).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut numbers);
    numbers
}

pub fn write_all(track: &Track, count: usize) {
    write(track, "base.dov", count, |_, _| {});
    // Each side edits 1%, and never a neighbour of the other's, so that a line merge has an answer to compare.
    for (name, place, field) in [("ours.dov", 0, 0), ("theirs.dov", 2, 4)] {
        write(track, name, count, |number, values| {
            if number % 4 == place && random(number, 4).is_multiple_of(25) {
                values[field].push('0');
            }
        });
    }
    let order = shuffled(count);
    track.write(
        "adds.atv",
        order
            .iter()
            .map(|&number| format!("+{}", line(number, &values(number)))),
    );
    let rows = order
        .iter()
        .map(|&number| format!("{},{}\n", id(number), values(number).join(",")));
    track.write(
        "rows.csv",
        [format!("_uuid,{}\n", KEYS.join(","))].into_iter().chain(rows),
    );
    track.write(
        "pending.atv",
        order[..90]
            .iter()
            .map(|&number| format!("~{}\tnote=pending\n", id(number))),
    );
}

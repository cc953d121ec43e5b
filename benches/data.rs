//! The same records on every run. Ids, emails and names each have their own order.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::track::Track;

/// What follows the records in a compact database: a blank line and a stamp.
pub const END: &str = "\n# 20260103100000\n";
/// The keys of every record, in order.
pub const KEYS: [&str; 5] = ["age", "city", "email", "name", "status"];
/// How many actions `pending.atv` has.
pub const PENDING: usize = 90;

/// A number that looks random, and depends only on the arguments.
pub fn random(number: usize, seed: u64) -> usize {
    xxh3_64_with_seed(&number.to_le_bytes(), seed) as usize
}

/// The id of record number `number`. It rises with the number.
pub fn id(number: usize) -> String {
    const DIGITS: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    let value = number * 9973 + random(number, 0) % 9973;
    let mut id = String::from("NGk26");
    for place in (0..7).rev() {
        id.push(DIGITS[value / 62_usize.pow(place) % 62].into());
    }
    id
}

/// One record of the table.
pub struct Person {
    pub id: String,
    pub age: String,
    pub city: String,
    pub email: String,
    pub name: String,
    pub status: String,
}

impl Person {
    /// Record number `number`, as `base.dov` has it.
    pub fn new(number: usize) -> Self {
        // Multiplying by a number that shares no factor with the modulus shuffles without repeats.
        const MODULUS: usize = 10_000_000;
        Self {
            id: id(number),
            age: (18 + random(number, 1) % 70).to_string(),
            city: format!("City{:03}", random(number, 2) % 500),
            email: format!("u{:07}@example.com", number * 6_180_339 % MODULUS),
            name: format!("Name {:07}", number * 4_142_137 % MODULUS),
            status: ["active", "closed", "paused"][random(number, 3) % 3].into(),
        }
    }

    /// The record with `edits` made: ours changes the age, and theirs the status.
    pub fn edited(mut self, edits: Edits) -> Self {
        if edits.ours {
            self.age.push('0');
        }
        if edits.theirs {
            self.status.push('0');
        }
        self
    }

    /// The record's line in a database.
    pub fn line(&self) -> String {
        let Self {
            id,
            age,
            city,
            email,
            name,
            status,
        } = self;
        format!("{id}\tage={age}\tcity={city}\temail={email}\tname={name}\tstatus={status}\n")
    }

    /// The record as a JSON object, in which the id is the member `id_name`.
    pub fn json(&self, id_name: &str) -> String {
        let Self {
            id,
            age,
            city,
            email,
            name,
            status,
        } = self;
        let texts = format!(r#""city":"{city}","email":"{email}","name":"{name}","status":"{status}""#);
        format!(r#"{{"{id_name}":"{id}","age":{age},{texts}}}"#)
    }

    /// The record as a row of CSV, with its id first.
    pub fn csv_row(&self) -> String {
        let Self {
            id,
            age,
            city,
            email,
            name,
            status,
        } = self;
        format!("{id},{age},{city},{email},{name},{status}\n")
    }
}

/// Whose edits a version of a table, or of one record, has. The constants are the four versions in a merge.
#[derive(Clone, Copy)]
pub struct Edits {
    pub ours: bool,
    pub theirs: bool,
}

impl Edits {
    pub const BASE: Self = Self {
        ours: false,
        theirs: false,
    };
    pub const OURS: Self = Self {
        ours: true,
        theirs: false,
    };
    pub const THEIRS: Self = Self {
        ours: false,
        theirs: true,
    };
    pub const MERGED: Self = Self {
        ours: true,
        theirs: true,
    };
}

/// Writes a database of `count` records, each of which `line` makes from its number.
pub fn write_table(track: &Track, name: &str, count: usize, line: impl Fn(usize) -> String) {
    track.write(name, (0..count).map(line).chain([END.into()]));
}

/// Those of a version's edits that reach the line at `place`. Each side edits 1%, and never a neighbour of the other's,
/// so that a line merge has an answer to compare.
pub fn edits_at(place: usize, version: Edits) -> Edits {
    let is_chosen = random(place, 4).is_multiple_of(25);
    Edits {
        ours: version.ours && is_chosen && place.is_multiple_of(4),
        theirs: version.theirs && is_chosen && place % 4 == 2,
    }
}

fn write_version(track: &Track, name: &str, count: usize, version: Edits) {
    write_table(track, name, count, |number| {
        Person::new(number).edited(edits_at(number, version)).line()
    });
}

/// Writes three versions of the table, its records in random order as actions and as CSV, and a few patches.
pub fn write_all(track: &Track, count: usize) {
    write_version(track, "base.dov", count, Edits::BASE);
    write_version(track, "ours.dov", count, Edits::OURS);
    write_version(track, "theirs.dov", count, Edits::THEIRS);

    let mut shuffled: Vec<usize> = (0..count).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    let adds = shuffled
        .iter()
        .map(|&number| format!("+{}", Person::new(number).line()));
    track.write("adds.atv", adds);
    let header = format!("_uuid,{}\n", KEYS.join(","));
    let rows = shuffled.iter().map(|&number| Person::new(number).csv_row());
    track.write("rows.csv", std::iter::once(header).chain(rows));
    let patches = shuffled[..PENDING]
        .iter()
        .map(|&number| format!("~{}\tnote=pending\n", id(number)));
    track.write("pending.atv", patches);
}

/// Writes `merged.dov`, the right result of merging `ours.dov` and `theirs.dov`.
pub fn write_merged(track: &Track, count: usize) {
    write_version(track, "merged.dov", count, Edits::MERGED);
}

/// How much each side of a merge edits.
#[derive(Clone, Copy)]
pub enum Amount {
    Ten,
    /// One record in a hundred.
    Many,
}

impl Amount {
    /// How the names of its files and branches start.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ten => "ten",
            Self::Many => "many",
        }
    }

    /// The name, without `.dov`, of the table that has the edits of both sides.
    pub fn merged_file(self) -> &'static str {
        match self {
            Self::Ten => "ten-merged",
            Self::Many => "merged",
        }
    }

    fn edits_at(self, number: usize, count: usize, version: Edits) -> Edits {
        match self {
            Self::Many => edits_at(number, version),
            Self::Ten => Edits {
                ours: version.ours && number % (count / 10) == 100,
                theirs: version.theirs && number % (count / 10) == 200,
            },
        }
    }
}

/// Writes the edits of each side as actions, such as `ten-ours.atv`, and the tables that ten edits give.
pub fn write_edits(track: &Track, count: usize) {
    for amount in [Amount::Ten, Amount::Many] {
        for (side, version) in [("ours", Edits::OURS), ("theirs", Edits::THEIRS)] {
            let patches = (0..count).filter_map(|number| {
                let edits = amount.edits_at(number, count, version);
                let Person { id, age, status, .. } = Person::new(number).edited(edits);
                match edits {
                    Edits { ours: true, .. } => Some(format!("~{id}\tage={age}\n")),
                    Edits { theirs: true, .. } => Some(format!("~{id}\tstatus={status}\n")),
                    _ => None,
                }
            });
            track.write(&format!("{}-{side}.atv", amount.name()), patches);
        }
    }
    for (name, version) in [("ten-ours.dov", Edits::OURS), ("ten-merged.dov", Edits::MERGED)] {
        write_table(track, name, count, |number| {
            Person::new(number)
                .edited(Amount::Ten.edits_at(number, count, version))
                .line()
        });
    }
}

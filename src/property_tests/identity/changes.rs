//! The ways in which one side restructures a table, and the edits of the other.

use super::model::{Content, KEY, Maker, ModelTable, Writing};

/// One way to restructure a table. It does nothing to one that lacks the column for it.
pub type Change = fn(&mut Maker, &mut ModelTable);

/// A merge with one of these must never stop, unless the changes really clash.
pub const HARMLESS: [(&str, Change); 6] = [
    ("sort", sort),
    ("shuffle", shuffle),
    ("rename a column", rename_column),
    ("rename a column, and sort", |maker, table| {
        then(maker, table, &[rename_column, sort])
    }),
    ("move a column", move_column),
    ("edit other cells", edit_cells),
];

/// With these, a merge may stop where the files don't show what is right.
pub const RISKY: [(&str, Change); 31] = [
    ("delete, and renumber", |maker, table| {
        then(maker, table, &[delete_row, renumber])
    }),
    ("insert, and renumber", |maker, table| {
        then(maker, table, &[insert_row, renumber])
    }),
    ("sort, and renumber", |maker, table| {
        then(maker, table, &[sort, renumber])
    }),
    ("shuffle, and renumber", |maker, table| {
        then(maker, table, &[shuffle, renumber])
    }),
    ("move a row, and renumber", |maker, table| {
        then(maker, table, &[move_row, renumber])
    }),
    ("edit, delete and renumber", |maker, table| {
        then(maker, table, &[edit_cells, delete_row, renumber])
    }),
    ("delete, and save with pandas", |maker, table| {
        then(maker, table, &[delete_row, renumber, write_floats])
    }),
    ("insert, renumber and rename", |maker, table| {
        then(maker, table, &[insert_row, renumber, rename_column])
    }),
    ("delete, renumber and add a column", |maker, table| {
        then(maker, table, &[delete_row, renumber]);
        add_column(maker, table, Content::Constant);
    }),
    ("sort, renumber and drop a column", |maker, table| {
        then(maker, table, &[sort, renumber, drop_column])
    }),
    ("swap two keys", swap_keys),
    ("change one key", change_one_key),
    ("add 100 to each key, or use https", shift_keys),
    ("use https, and shuffle", |maker, table| {
        then(maker, table, &[shift_keys, shuffle])
    }),
    ("pad the keys, or drop their slash", pad_keys),
    ("write the keys as floats, or in capitals", respell_keys),
    ("make up new keys", make_up_keys),
    ("give the last key to a new row", |maker, table| {
        replace_row(maker, table, table.rows.len() - 1)
    }),
    ("give any key to a new row", replace_any_row),
    ("rename the key's column", |_, table| {
        table.columns[0].name = "number".into()
    }),
    ("rename a flag", rename_flag),
    ("drop a column", drop_column),
    ("drop a flag, and add another", replace_flag),
    ("add a column of one value", |maker, table| {
        add_column(maker, table, Content::Constant)
    }),
    ("add a column", |maker, table| add_column(maker, table, Content::Note)),
    ("swap two names", swap_names),
    ("swap the values of two columns", swap_values),
    ("write floats", write_floats),
    ("write decimal commas", |_, table| {
        rewrite(table, Content::Price, Writing::DecimalComma)
    }),
    ("put the month first", |_, table| {
        rewrite(table, Content::Date, Writing::MonthFirst)
    }),
    ("write the names in capitals", capitalise_names),
];

fn then(maker: &mut Maker, table: &mut ModelTable, changes: &[Change]) {
    for change in changes {
        change(maker, table);
    }
}

/// The edits of the other side: a few cells, and perhaps a deleted row and a new one.
pub fn edit(maker: &mut Maker, table: &mut ModelTable) {
    edit_cells(maker, table);
    if maker.random.bool() {
        delete_row(maker, table);
    }
    if maker.random.usize(..3) == 0 {
        let row = maker.row(table, table.rows.len() + 2);
        table.rows.push(row);
    }
}

fn any_row(maker: &mut Maker, table: &ModelTable) -> usize {
    maker.random.usize(..table.rows.len())
}

/// The place of a column that is not the key's.
fn any_column(maker: &mut Maker, table: &ModelTable) -> usize {
    maker.random.usize(1..table.columns.len())
}

/// Changes one cell in each of a few rows.
fn edit_cells(maker: &mut Maker, table: &mut ModelTable) {
    let count = maker.random.usize(1..4);
    for place in maker.random.choose_multiple(0..table.rows.len(), count) {
        let column = &table.columns[any_column(maker, table)];
        let cells = &mut table.rows[place].cells;
        let mut values = std::iter::repeat_with(|| maker.value(column.content));
        match values
            .find(|value| value.as_ref() != cells.get(&column.serial))
            .flatten()
        {
            Some(value) => cells.insert(column.serial, value),
            None => cells.remove(&column.serial),
        };
    }
}

fn sort(maker: &mut Maker, table: &mut ModelTable) {
    let column = table.columns[any_column(maker, table)].serial;
    table.rows.sort_by_key(|row| row.cells.get(&column).cloned());
}

fn shuffle(maker: &mut Maker, table: &mut ModelTable) {
    maker.random.shuffle(&mut table.rows);
}

fn move_row(maker: &mut Maker, table: &mut ModelTable) {
    let row = table.rows.remove(any_row(maker, table));
    table.rows.insert(any_row(maker, table), row);
}

fn delete_row(maker: &mut Maker, table: &mut ModelTable) {
    table.rows.remove(any_row(maker, table));
}

fn insert_row(maker: &mut Maker, table: &mut ModelTable) {
    let row = maker.row(table, 0);
    table.rows.insert(any_row(maker, table), row);
}

fn replace_row(maker: &mut Maker, table: &mut ModelTable, place: usize) {
    let old = table.rows[place].cells.clone();
    loop {
        let mut row = maker.row(table, 0);
        row.cells.insert(KEY, old[&KEY].clone());
        // A row that differs in one cell gives the very file that an edit of that cell gives.
        if old
            .iter()
            .filter(|(column, value)| row.cells.get(column) != Some(value))
            .count()
            > 1
        {
            table.rows[place] = row;
            return;
        }
    }
}

fn replace_any_row(maker: &mut Maker, table: &mut ModelTable) {
    let place = any_row(maker, table);
    replace_row(maker, table, place);
}

fn change_keys(table: &mut ModelTable, mut new_key: impl FnMut(usize, &str) -> String) {
    for (place, row) in table.rows.iter_mut().enumerate() {
        row.cells.insert(KEY, new_key(place, &row.cells[&KEY]));
    }
}

fn renumber(_: &mut Maker, table: &mut ModelTable) {
    if !table.is_list {
        change_keys(table, |place, _| (place + 1).to_string());
    }
}

fn swap_keys(maker: &mut Maker, table: &mut ModelTable) {
    let places = maker.random.choose_multiple(0..table.rows.len(), 2);
    let keys = Vec::from_iter(places.iter().map(|&place| table.rows[place].cells[&KEY].clone()));
    for (&place, key) in places.iter().zip(keys.into_iter().rev()) {
        table.rows[place].cells.insert(KEY, key);
    }
}

fn change_one_key(maker: &mut Maker, table: &mut ModelTable) {
    let changed = any_row(maker, table);
    change_keys(table, |place, key| {
        if place == changed {
            format!("{key}00")
        } else {
            key.into()
        }
    });
}

fn shift_keys(_: &mut Maker, table: &mut ModelTable) {
    change_keys(table, |_, key| match key.parse::<usize>() {
        Ok(number) => (number + 100).to_string(),
        Err(_) => key.replace("http:", "https:"),
    });
}

fn pad_keys(_: &mut Maker, table: &mut ModelTable) {
    change_keys(table, |_, key| format!("{:0>3}", key.trim_end_matches('/')));
}

fn respell_keys(_: &mut Maker, table: &mut ModelTable) {
    if table.is_list {
        change_keys(table, |_, key| key.to_uppercase());
    } else {
        table.columns[0].writing = Writing::AsFloat;
    }
}

fn make_up_keys(maker: &mut Maker, table: &mut ModelTable) {
    change_keys(table, |_, _| maker.word());
}

/// A column shows that it was renamed by the rows that hold something other than its commonest value.
fn rename_column(maker: &mut Maker, table: &mut ModelTable) {
    let place = any_column(maker, table);
    let serial = table.columns[place].serial;
    let mut values = Vec::from_iter(table.rows.iter().filter_map(|row| row.cells.get(&serial)));
    values.dedup();
    if values.len() > 1 {
        table.columns[place].name = maker.word();
    }
}

/// Even one that holds nothing but zeros.
fn rename_flag(maker: &mut Maker, table: &mut ModelTable) {
    for column in table
        .columns
        .iter_mut()
        .filter(|column| column.content == Content::Flag)
    {
        column.name = maker.word();
    }
}

fn move_column(maker: &mut Maker, table: &mut ModelTable) {
    let column = table.columns.remove(any_column(maker, table));
    table
        .columns
        .insert(maker.random.usize(1..=table.columns.len()), column);
}

fn remove_column(table: &mut ModelTable, place: usize) {
    let column = table.columns.remove(place);
    for row in &mut table.rows {
        row.cells.remove(&column.serial);
    }
}

fn drop_column(maker: &mut Maker, table: &mut ModelTable) {
    let place = any_column(maker, table);
    let serial = table.columns[place].serial;
    // In JSON Lines, dropping a column with one or two values gives the very file that emptying them gives.
    if table.rows.iter().filter(|row| row.cells.contains_key(&serial)).count() > 3 {
        remove_column(table, place);
    }
}

fn add_column(maker: &mut Maker, table: &mut ModelTable, content: Content) {
    let column = maker.column(content);
    for row in &mut table.rows {
        row.cells
            .extend(maker.value(content).map(|value| (column.serial, value)));
    }
    table
        .columns
        .insert(maker.random.usize(1..=table.columns.len()), column);
}

fn replace_flag(maker: &mut Maker, table: &mut ModelTable) {
    if let Some(place) = table.columns.iter().position(|column| column.content == Content::Flag) {
        remove_column(table, place);
        add_column(maker, table, Content::Flag);
    }
}

/// The first two columns beside the key were mixed up, and the header is put right.
fn swap_names(_: &mut Maker, table: &mut ModelTable) {
    let first = table.columns[1].name.clone();
    table.columns[1].name = std::mem::replace(&mut table.columns[2].name, first);
}

/// The same slip is put right in the rows.
fn swap_values(maker: &mut Maker, table: &mut ModelTable) {
    swap_names(maker, table);
    table.columns.swap(1, 2);
}

fn rewrite(table: &mut ModelTable, content: Content, writing: Writing) {
    for column in table.columns.iter_mut().filter(|column| column.content == content) {
        column.writing = writing;
    }
}

fn write_floats(_: &mut Maker, table: &mut ModelTable) {
    rewrite(table, Content::Age, Writing::AsFloat);
    rewrite(table, Content::Flag, Writing::AsFloat);
}

fn capitalise_names(_: &mut Maker, table: &mut ModelTable) {
    for column in table.columns.iter().filter(|column| column.content == Content::Name) {
        for name in table
            .rows
            .iter_mut()
            .filter_map(|row| row.cells.get_mut(&column.serial))
        {
            *name = name.to_uppercase();
        }
    }
}

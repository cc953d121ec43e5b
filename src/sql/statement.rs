//! One statement, parsed: what sort it is, and for an `alter table`, all that it says.

use sqlite3_parser::FallibleIterator;
use sqlite3_parser::ast::{
    AlterTableBody, Cmd, ColumnConstraint, ColumnDefinition, Expr, InsertBody, Literal, Name, Stmt, UnaryOperator,
    UpsertDo,
};
use sqlite3_parser::lexer::sql::Parser;

use super::compile::unquoted;
use super::script::for_parser;
use super::value::truth;
use super::{Arena, Error};
use crate::model::limits;
use crate::schema::Type;

/// A statement that follows SQLite's grammar.
pub struct Statement<'a> {
    pub(super) text: &'a str,
    /// The words with which it asks for an explanation, or none.
    pub(super) explain: &'static str,
    pub(super) tree: Stmt<'a>,
}

/// What a statement does.
pub enum Verb {
    Read,
    /// It inserts, updates or deletes.
    Write,
    /// It changes the shape of the table with this name.
    Alter(String, Alteration),
    Begin,
    Commit,
    Rollback,
}

/// What an `alter table` does. Columns and tables have the names that the statement gives them.
pub enum Alteration {
    RenameTable(String),
    RenameColumn { old: String, new: String },
    AddColumn(NewColumn),
    DropColumn(String),
}

/// The definition of a column.
#[derive(Default)]
pub struct NewColumn {
    pub name: String,
    /// The text that every record gets.
    pub default: Option<String>,
    pub kind: Option<Type>,
    pub is_required: bool,
    pub is_unique: bool,
}

impl<'a> Statement<'a> {
    /// Parses `text`, which is one statement. Its syntax tree lives in `arena`.
    pub fn parse(arena: &'a Arena, text: &'a str) -> Result<Self, Error> {
        if text.len() > limits::STATEMENT {
            return Err(Error::TooLong);
        }
        let (explain, tree) = match Parser::new(arena, arena.alloc_str(&for_parser(text)).as_bytes()).next() {
            Ok(Some(Cmd::Stmt(tree))) => ("", tree),
            Ok(Some(Cmd::Explain(tree))) => ("EXPLAIN ", tree),
            Ok(Some(Cmd::ExplainQueryPlan(tree))) => ("EXPLAIN QUERY PLAN ", tree),
            Ok(None) => return Err(Error::Empty),
            Err(error) => return Err(syntax_error(text, &error.to_string())),
        };
        Ok(Self { text, explain, tree })
    }

    /// What it does. All that is no [`Verb`] is refused.
    pub fn verb(&self) -> Result<Verb, Error> {
        Ok(match &self.tree {
            Stmt::Select(_) => Verb::Read,
            _ if !self.explain.is_empty() => return Err(Error::Forbidden),
            Stmt::Insert { .. } | Stmt::Update { .. } | Stmt::Delete { .. } => Verb::Write,
            Stmt::AlterTable(table, body) => Verb::Alter(name_of_table(table)?, alteration(body)?),
            Stmt::Begin(..) => Verb::Begin,
            Stmt::Commit(_) => Verb::Commit,
            Stmt::Rollback {
                savepoint_name: None, ..
            } => Verb::Rollback,
            _ => return Err(Error::Forbidden),
        })
    }

    /// The name of the table that it inserts into, updates or deletes from, and of each column that it gives a value.
    pub(super) fn target(&self) -> Result<Option<(String, Vec<String>)>, Error> {
        let mut names: Vec<&Name> = Vec::new();
        let table = match &self.tree {
            Stmt::Delete { tbl_name, .. } => tbl_name,
            Stmt::Update { tbl_name, sets, .. } => {
                names.extend(sets.iter().flat_map(|set| set.col_names.iter()));
                tbl_name
            }
            Stmt::Insert {
                tbl_name,
                columns,
                body,
                ..
            } => {
                names.extend(columns.iter().flat_map(|columns| columns.iter()));
                let first = if let InsertBody::Select(_, first) = body {
                    *first
                } else {
                    None
                };
                for upsert in std::iter::successors(first, |upsert| upsert.next) {
                    if let UpsertDo::Set { sets, .. } = &upsert.do_clause {
                        names.extend(sets.iter().flat_map(|set| set.col_names.iter()));
                    }
                }
                tbl_name
            }
            _ => return Ok(None),
        };
        Ok(Some((name_of_table(table)?, names.into_iter().map(unquoted).collect())))
    }
}

/// SQLite's own words for what is wrong with `text`, which users can look up. Failing those, the parser's.
fn syntax_error(text: &str, of_parser: &str) -> Error {
    let of_sqlite = super::catalog::bare_connection().and_then(|connection| Ok(connection.prepare(text).map(drop)?));
    match of_sqlite {
        Err(Error::Refused { message, guess }) if !message.starts_with("no such") => Error::Refused { message, guess },
        _ => Error::Refused {
            message: of_parser.into(),
            guess: None,
        },
    }
}

fn name_of_table(table: &sqlite3_parser::ast::QualifiedName) -> Result<String, Error> {
    match &table.db_name {
        Some(before_dot) => Err(Error::refused(
            format!("no such table: {}.{}", unquoted(before_dot), unquoted(&table.name)),
            "put a name with a dot in double quotes",
        )),
        None => Ok(unquoted(&table.name)),
    }
}

fn alteration(body: &AlterTableBody) -> Result<Alteration, Error> {
    Ok(match body {
        AlterTableBody::RenameTo(name) => Alteration::RenameTable(unquoted(name)),
        AlterTableBody::RenameColumn { old, new } => Alteration::RenameColumn {
            old: unquoted(old),
            new: unquoted(new),
        },
        AlterTableBody::AddColumn(definition) => Alteration::AddColumn(new_column(definition)?),
        AlterTableBody::DropColumn(name) => Alteration::DropColumn(unquoted(name)),
        _ => {
            return Err(belongs_in_schema(
                "`alter table` renames a table, or adds, renames or drops a column",
            ));
        }
    })
}

fn belongs_in_schema(message: &str) -> Error {
    Error::refused(message, "write any other rule into the table's schema file")
}

fn new_column(definition: &ColumnDefinition) -> Result<NewColumn, Error> {
    let mut column = NewColumn {
        name: unquoted(&definition.col_name),
        kind: definition
            .col_type
            .as_ref()
            .map(|kind| type_named(kind.name))
            .transpose()?,
        ..NewColumn::default()
    };
    for named in definition.constraints {
        match &named.constraint {
            ColumnConstraint::Default(value) => column.default = constant(value)?,
            ColumnConstraint::NotNull { nullable, .. } => column.is_required = !nullable,
            ColumnConstraint::Unique(_) => column.is_unique = true,
            _ => {
                return Err(belongs_in_schema(
                    "a new column takes a type, `default`, `not null` and `unique`",
                ));
            }
        }
    }
    Ok(column)
}

/// The type of a schema that SQL's `name` for one stands for.
fn type_named(name: &str) -> Result<Type, Error> {
    let name = name.to_ascii_lowercase();
    let own_name = match name.as_str() {
        "int" | "bigint" | "smallint" => "integer",
        "real" | "float" | "double" | "double precision" | "numeric" | "decimal" => "number",
        "text" | "varchar" | "char" => "string",
        "bool" => "boolean",
        "timestamp" => "datetime",
        other => other,
    };
    let known = Type::ALL.into_iter().find(|kind| kind.name() == own_name);
    known.ok_or_else(|| {
        let all = Type::ALL.map(Type::name).join(", ");
        Error::refused(
            format!("there is no type {name}"),
            &format!("leave it out, or give one of: {all}"),
        )
    })
}

/// The text of a default, as it was typed. `None` for `null`.
fn constant(value: &Expr) -> Result<Option<String>, Error> {
    Ok(Some(match value {
        Expr::Literal(Literal::Null) => return Ok(None),
        Expr::Parenthesized(inner) if inner.len() == 1 => return constant(&inner[0]),
        Expr::Literal(Literal::String(typed)) => unquoted(&Name(typed)),
        Expr::Literal(Literal::Numeric(typed)) => (*typed).into(),
        Expr::Unary(UnaryOperator::Negative, Expr::Literal(Literal::Numeric(typed))) => format!("-{typed}"),
        Expr::Id(word) if let Some(truth) = truth(word.0.as_bytes()) => truth.to_string(),
        _ => {
            return Err(Error::refused(
                "a default must be a string in single quotes, a number, true or false",
                "add the column without one, and fill it with an `update`",
            ));
        }
    }))
}

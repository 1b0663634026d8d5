//! SQL about one of an app's columns, whatever its type.

use std::fmt;

use serde::Deserialize;

use crate::db::literal;
use crate::profile::{Condition, NewValue};
use crate::types::{FIRST_REAL_DATE, Identifier};

/// A column of an app's table. It displays quoted, ready for SQL.
#[derive(Clone, Deserialize)]
pub struct Column {
    pub name: Identifier,
    pub sql_type: String,
    pub max_chars: Option<usize>,
    pub nullable: bool,
    pub is_generated: bool,
    /// Whether a unique index covers it. That index does not cover inheriting tables.
    pub is_unique: bool,
    pub is_primary_key: bool,
    pub is_empty_by_default: bool,
    pub targets: Vec<Target>,
    #[serde(skip)]
    alias: Option<&'static str>,
}

/// The table and column that a foreign key refers to.
#[derive(Clone, Deserialize)]
pub struct Target {
    pub oid: u32,
    pub table: String,
    pub column: Identifier,
    pub is_whole_key: bool,
    pub cascades: bool,
    pub sets_null: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text,
    Bytes,
    Boolean,
    Integer,
    /// Any other number. JavaScript apps keep counters in these.
    Decimal,
    Moment,
    Uuid,
    Json,
    Other,
}

impl Column {
    /// Returns what the column refers to, if it has a single-column foreign key.
    pub fn target(&self) -> Option<&Target> {
        self.targets.iter().find(|target| target.is_whole_key)
    }

    /// Returns the same column, displayed with its table's alias.
    pub(super) fn of(&self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self.clone() }
    }

    pub fn kind(&self) -> Kind {
        match self.sql_type.as_str() {
            "text" | "character varying" | "bpchar" => Kind::Text,
            _ if self.is_citext() => Kind::Text,
            "bytea" => Kind::Bytes,
            "boolean" => Kind::Boolean,
            "bigint" | "integer" | "smallint" => Kind::Integer,
            "numeric" | "double precision" | "real" => Kind::Decimal,
            "timestamp with time zone" | "timestamp without time zone" | "date" => Kind::Moment,
            "uuid" => Kind::Uuid,
            "json" | "jsonb" => Kind::Json,
            _ => Kind::Other,
        }
    }

    pub(super) fn is_citext(&self) -> bool {
        self.sql_type.ends_with("citext")
    }

    pub fn as_text(&self) -> String {
        match self.kind() {
            // Unlike a conversion, this cannot fail, and it leaves every hash format as it is.
            Kind::Bytes => format!("encode({self}, 'escape')"),
            _ => format!("{self}::text"),
        }
    }

    /// Casts the SQL expression `text` to this column's type.
    pub(super) fn cast(&self, text: &str) -> String {
        match self.kind() {
            Kind::Bytes => format!("convert_to({text}, 'UTF8')"),
            _ => format!("{text}::{}", self.sql_type),
        }
    }

    /// Returns the condition that this column holds the account id `id`, whose own column is `key`.
    pub(super) fn holds_id(&self, key: &Self, id: &str) -> String {
        let (column, sql_type) = self.compared_with(key);
        format!("{column} = {id}::{sql_type}")
    }

    /// Like `holds_id`, for an array of ids. It avoids `= ANY`, which can use only the first column
    /// of an index.
    pub(super) fn holds_any_id(&self, key: &Self, ids: &str) -> String {
        let (column, sql_type) = self.compared_with(key);
        format!("{column} IN (SELECT unnest({ids}::{sql_type}[]))")
    }

    fn compared_with(&self, key: &Self) -> (String, &str) {
        if self.kind() == Kind::Integer && key.kind() == Kind::Integer {
            (self.to_string(), "bigint")
        } else if self.sql_type == key.sql_type || self.sql_type == "bpchar" {
            (self.to_string(), &self.sql_type)
        } else {
            // A cast of the id could fail, as in a bigint `user_id` beside UUID keys.
            (format!("{self}::text"), "text")
        }
    }

    /// Returns the SQL for the current time in this column's type. A time without a zone is in the
    /// app's `zone`.
    pub fn now(&self, zone: &str) -> Option<String> {
        match self.sql_type.as_str() {
            "timestamp with time zone" => Some("now()".to_owned()),
            "timestamp without time zone" | "date" => {
                Some(format!("(now() AT TIME ZONE {})", literal(zone)))
            }
            _ => None,
        }
    }

    /// Returns the SQL for a condition on this column, which is never NULL. Returns `None` if the
    /// condition makes no sense for the column's type.
    pub(super) fn meets(&self, condition: &Condition, zone: &str) -> Option<String> {
        let is_set = match self.kind() {
            Kind::Moment => format!("coalesce({self} >= '{FIRST_REAL_DATE}', false)"),
            Kind::Decimal => format!("coalesce({self} <> 0, false)"),
            _ => format!(
                "coalesce(lower({}) NOT IN ('', '0', 'false', 'f', 'no', 'n'), false)",
                self.as_text()
            ),
        };
        match condition {
            Condition::Set => Some(is_set),
            Condition::Unset => Some(format!("NOT ({is_set})")),
            Condition::InFuture => Some(format!("coalesce({self} > {}, false)", self.now(zone)?)),
            _ => text_meets(&self.as_text(), condition),
        }
    }

    /// Returns the SQL for a new value. Returns `None` if the column cannot hold it, or the value
    /// is random.
    pub(super) fn new_value(&self, value: NewValue, zone: &str) -> Option<String> {
        let sql = match (value, self.kind()) {
            (NewValue::Null, _) if self.nullable => "NULL",
            (NewValue::False, Kind::Boolean) => "false",
            (NewValue::True, Kind::Boolean) => "true",
            (NewValue::Zero | NewValue::False, Kind::Integer | Kind::Decimal) => "0",
            (NewValue::True, Kind::Integer | Kind::Decimal) => "1",
            (NewValue::Increment, Kind::Integer | Kind::Decimal) => {
                return Some(format!("coalesce({self}, 0) + 1"));
            }
            (NewValue::EmptyObject, Kind::Json | Kind::Text) => "'{}'",
            (NewValue::Now, _) => return self.now(zone),
            (NewValue::NowIfUnset, _) => {
                return Some(format!("coalesce({self}, {})", self.now(zone)?));
            }
            _ => return None,
        };
        Some(sql.to_owned())
    }
}

/// Like `Column::meets`, for any expression of type text.
pub(super) fn text_meets(text: &str, condition: &Condition) -> Option<String> {
    let text = format!("coalesce({text}, '')");
    let is_among = |values: &[String]| {
        let values = Vec::from_iter(values.iter().map(|value| literal(&value.to_lowercase())));
        format!("lower({text}) = ANY(ARRAY[{}]::text[])", values.join(", "))
    };
    Some(match condition {
        Condition::Set => format!("{text} <> ''"),
        Condition::Unset => format!("{text} = ''"),
        Condition::StartsWith(start) => format!("starts_with({text}, {})", literal(start)),
        Condition::Contains(part) => format!("strpos({text}, {}) > 0", literal(part)),
        Condition::OneOf(values) => is_among(values),
        Condition::NoneOf(values) => format!("NOT {}", is_among(values)),
        Condition::InFuture => return None,
    })
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.alias {
            Some(alias) => write!(f, "{alias}.{}", self.name),
            None => self.name.fmt(f),
        }
    }
}

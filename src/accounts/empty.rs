//! How an app writes "none" into a column. Some cannot read a NULL, and use `''` or 0.

use super::catalog::Table;
use super::column::{Column, Kind};
use super::inspector::Inspector;
use crate::db::prelude::*;
use crate::types::FIRST_REAL_DATE;

const SAMPLED_ROWS: u32 = 10_000;

/// Returns the column's empty value as text, or `None` if that is NULL.
pub fn value(
    table: &Table,
    column: &Column,
    inspector: &mut Inspector,
) -> DbResult<Option<String>> {
    let text = column.as_text();
    let is_empty = match column.kind() {
        Kind::Text | Kind::Bytes => format!("{text} = ''"),
        Kind::Integer | Kind::Boolean => format!("{text} IN ('0', 'false')"),
        Kind::Decimal => format!("{column} = 0"),
        Kind::Moment => format!("{column} < '{FIRST_REAL_DATE}'"),
        Kind::Uuid | Kind::Json | Kind::Other => return Ok(None),
    };
    // Only NULL can stand there twice.
    if column.is_unique {
        return Ok(None);
    }
    let may_read = inspector.may_read_optional(table, column)?;
    if may_read {
        let commonest = statement(&format!(
            "SELECT {text} FROM (SELECT {column} FROM {table} LIMIT {SAMPLED_ROWS}) _
             WHERE {column} IS NULL OR {is_empty} GROUP BY 1 ORDER BY count(*) DESC, 1 LIMIT 1"
        ))
        .returning::<Nullable<Text>>()
        .optional(inspector.conn)?;
        if let Some(value) = commonest {
            return Ok(value);
        }
    }
    if column.is_empty_by_default {
        return Ok(Some(String::new()));
    }
    if !may_read && column.kind() == Kind::Text {
        inspector.warn(
            format!(
                "A reset sets {table}.{column} to NULL, and cannot see whether the app uses ''."
            ),
            format!("Grant Rekey's role SELECT ({column}) ON {table}."),
        );
    }
    Ok(None)
}

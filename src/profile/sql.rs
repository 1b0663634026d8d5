//! SQL that a profile's author has written.

use serde::{Deserialize, Serialize};

/// In it, `$id` and `$email` are the account's, and `$app_schema` is the schema of its table.
#[derive(Debug, Clone, Deserialize, Serialize)]
pub struct Sql(String);

/// The SQL that stands for each of those.
pub struct Placeholders {
    pub id: String,
    pub email: String,
    pub app_schema: String,
}

impl Sql {
    /// Without that, it would do the same to everyone.
    pub fn names_the_account(&self) -> bool {
        self.replace(|name| matches!(name, "id" | "email").then_some("")) != self.0
    }

    /// It ends with a line break, so that a comment at its end hides nothing after it.
    pub fn filled_in(&self, with: &Placeholders) -> String {
        let sql = self.replace(|name| match name {
            "id" => Some(&with.id),
            "email" => Some(&with.email),
            "app_schema" => Some(&with.app_schema),
            _ => None,
        });
        format!("{}\n", sql.trim_end().trim_end_matches(';'))
    }

    pub fn in_one_line(&self) -> String {
        Vec::from_iter(self.0.split_whitespace()).join(" ")
    }

    /// Outside quoted texts and comments.
    fn replace<'a>(&self, value_of: impl Fn(&str) -> Option<&'a str>) -> String {
        let (mut done, mut rest) = (String::new(), self.0.as_str());
        while let Some(first) = rest.chars().next() {
            let through = |end: char| rest[1..].find(end).map_or(rest.len(), |at| at + 2);
            let length = match first {
                '\'' | '"' => through(first),
                '-' if rest.starts_with("--") => through('\n'),
                '$' => rest[1..]
                    .find(|c: char| !c.is_alphanumeric() && c != '_')
                    .map_or(rest.len(), |at| at + 1),
                _ => first.len_utf8(),
            };
            let (piece, after) = rest.split_at(length);
            done += piece.strip_prefix('$').and_then(&value_of).unwrap_or(piece);
            rest = after;
        }
        done
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn filled_in(sql: &str) -> String {
        let with =
            Placeholders { id: "ID".into(), email: "EMAIL".into(), app_schema: "APP".into() };
        Sql(sql.to_owned()).filled_in(&with)
    }

    #[test]
    fn only_whole_names_outside_texts_and_comments_are_filled_in() {
        assert_eq!(
            filled_in("a=$id::text, $ids, '$id''s', $app_schema.t -- it's $id\n$email; "),
            "a=ID::text, $ids, '$id''s', APP.t -- it's $id\nEMAIL\n"
        );
        assert!(!Sql("note = '$id' -- $email".to_owned()).names_the_account());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn text_without_a_placeholder_stays_as_it_is(sql in "[a$'\" é\n-]{0,20}x") {
            prop_assert_eq!(filled_in(&sql), format!("{sql}\n"));
        }
    }
}

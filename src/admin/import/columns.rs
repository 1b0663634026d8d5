//! Decides which column holds which field: by a flag, or else by its heading.

use anyhow::ensure;
use itertools::Itertools;
use serde::Serialize;
use strum::{Display, VariantArray};

use super::secret::Secret;
use super::values;
use crate::admin::table_file::{Row, is_about_mail, plain_heading};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Display, VariantArray)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Field {
    Email,
    Name,
    FirstName,
    LastName,
    Hash,
    Verified,
    Disabled,
    Active,
    Id,
    Created,
}

impl Field {
    pub fn is_usual(self, heading: &str) -> bool {
        self.headings().split_whitespace().contains(plain_heading(heading).as_str())
    }

    /// Returns the usual [plain](plain_heading) headings, the best first.
    fn headings(self) -> &'static str {
        match self {
            Self::Email => "email emailaddress mail",
            Self::Name => "name fullname displayname",
            Self::FirstName => "firstname givenname",
            Self::LastName => "lastname familyname surname",
            Self::Hash => {
                "passwordhash encryptedpassword hashedpassword passworddigest password hash"
            }
            Self::Verified => {
                "emailverifiedat emailconfirmedat verifiedat confirmedat emailverified emailconfirmed \
                 isverified isconfirmed verified confirmed"
            }
            Self::Disabled => {
                "disabled isdisabled disabledat blocked isblocked banned isbanned bannedat banneduntil \
                 suspended suspendedat deactivated deactivatedat inactive deleted isdeleted deletedat"
            }
            Self::Active => "active isactive enabled isenabled",
            Self::Id => "externalid altid id userid uuid uid localid pk",
            Self::Created => "createdat datejoined insertedat createdtimestamp userregistered",
        }
    }
}

/// What the flags say about columns. Each names one by its heading or its number.
#[derive(Default)]
pub struct Choices {
    /// The columns of a field, or `off`.
    pub fields: Vec<(Field, String)>,
    /// Columns, each with a value that disables an account.
    pub disabled_when: Vec<(String, String)>,
    pub ignored: Vec<String>,
}

impl Choices {
    /// Returns the first column that was named for the field, or `off`.
    pub fn of(&self, field: Field) -> Option<&str> {
        self.fields.iter().find(|(chosen, _)| *chosen == field).map(|(_, choice)| choice.as_str())
    }

    /// Returns each column that the file has to have, with the flag that names it.
    pub fn required(&self) -> impl Iterator<Item = (String, &str)> {
        let fields = self.fields.iter().filter(|(_, choice)| choice != "off");
        let rules = self
            .disabled_when
            .iter()
            .map(|(choice, _)| ("--disabled-when".to_owned(), choice.as_str()));
        fields.map(|(field, choice)| (format!("--{field}-column"), choice.as_str())).chain(rules)
    }
}

/// The headings of a table or the paths in a JSON object, and what each column holds.
pub struct Columns {
    pub headings: Vec<String>,
    pub fields: Vec<(Field, usize)>,
    pub disabled_when: Vec<(usize, String)>,
    /// The columns that no field has taken and no flag ignores, each with the secret that it may hold.
    pub unused: Vec<(usize, Secret)>,
}

impl Columns {
    /// Matches the columns. A choice that names no column is left out, because a JSON object may lack a key.
    pub fn choose(headings: Vec<String>, choices: &Choices) -> anyhow::Result<Self> {
        let mut columns =
            Self { headings, fields: Vec::new(), disabled_when: Vec::new(), unused: Vec::new() };
        let named = choices.fields.iter().filter(|(_, choice)| choice != "off");
        columns.fields =
            named.filter_map(|(field, choice)| Some((*field, columns.find(choice)?))).collect();
        let rules = choices.disabled_when.iter();
        columns.disabled_when = rules
            .filter_map(|(choice, value)| Some((columns.find(choice)?, value.clone())))
            .collect();

        let mut is_free = Vec::from_iter(columns.headings.iter().map(|heading| {
            !choices.ignored.iter().any(|ignored| {
                heading.strip_prefix(ignored).is_some_and(|rest| rest.starts_with('.'))
            })
        }));
        let ignored = choices.ignored.iter().filter_map(|choice| columns.find(choice));
        ignored
            .chain(columns.fields.iter().map(|(_, index)| *index))
            .for_each(|index| is_free[index] = false);
        let plain = columns.plain_names()?;
        for &field in Field::VARIANTS {
            let is_part_of_name = matches!(field, Field::FirstName | Field::LastName);
            let usual = field.headings().split_whitespace();
            let mut found = usual
                .flat_map(|usual| plain.iter().positions(move |name| name == usual))
                .collect_vec();
            found.retain(|index| is_free[*index]);
            match (field, choices.of(if is_part_of_name { Field::Name } else { field })) {
                (_, Some("off")) => {
                    found.into_iter().for_each(|index| is_free[index] = false);
                    continue;
                }
                (_, Some(_)) => continue,
                // The wrong one of these would give the account to someone else, or lock it.
                (Field::Email | Field::Hash, _) => {
                    require_one(field, found.iter().map(|index| &columns.headings[*index]))?
                }
                // Each of these can disable the account, unless a rule says how to read it.
                (Field::Disabled | Field::Active, _) => {
                    found.retain(|index| !columns.has_rule(*index))
                }
                // Auth0 has an `alt_id` only for some accounts, and then shows it in place of the id.
                (Field::Id, _) if found.first().is_some_and(|first| plain[*first] == "altid") => {
                    found.truncate(2)
                }
                _ => found.truncate(1),
            }
            found.iter().for_each(|index| is_free[*index] = false);
            columns.fields.extend(found.into_iter().map(|index| (field, index)));
        }
        let unused = is_free.into_iter().positions(|is_free| is_free);
        columns.unused =
            unused.map(|index| (index, Secret::under(&columns.headings[index]))).collect();
        Ok(columns)
    }

    /// Takes for the address the one column that mentions mail, or the primary one of several, if no usual heading has named it.
    pub fn guess_address(&mut self, choices: &Choices, is_a_list: bool) {
        let could_be = |heading: &str| {
            is_a_list || (is_about_mail(&plain_heading(heading)) && !is_in_an_array(heading))
        };
        let candidates =
            self.unused.iter().positions(|(index, _)| could_be(&self.headings[*index]));
        let is_primary = |position: &usize| {
            plain_heading(&self.headings[self.unused[*position].0]).starts_with("primary")
        };
        let found = candidates.max_set_by_key(is_primary).into_iter().exactly_one().ok();
        if let Some(position) =
            found.filter(|_| !self.has(Field::Email) && choices.of(Field::Email).is_none())
        {
            self.fields.push((Field::Email, self.unused.remove(position).0));
        }
    }

    /// Returns the plain headings. Where the address is nested, as in `fields.email`, the values beside it are
    /// the account's too, and lose that part of their path.
    fn plain_names(&self) -> anyhow::Result<Vec<String>> {
        let about_mail = self
            .headings
            .iter()
            .filter(|heading| is_about_mail(&plain_heading(heading)) && !is_in_an_array(heading));
        let mut addresses = about_mail.min_set_by_key(|heading| heading.matches('.').count());
        addresses.retain(|heading| {
            heading.rsplit_once('.').is_some_and(|(_, last)| Field::Email.is_usual(last))
        });
        if let Some(named) = self.of(Field::Email).next() {
            addresses = vec![&self.headings[named]];
        }
        require_one(Field::Email, addresses.iter().copied())?;
        let parent = addresses.first().map_or("", |address| parent_of(address));
        Ok(self
            .headings
            .iter()
            .map(|heading| plain_heading(heading.strip_prefix(parent).unwrap_or(heading)))
            .collect())
    }

    /// Finds the column that a flag names.
    pub fn find(&self, choice: &str) -> Option<usize> {
        let (plain, by_number) = (
            plain_heading(choice),
            choice.parse::<usize>().ok().and_then(|number| number.checked_sub(1)),
        );
        (self.headings.iter().position(|heading| heading == choice))
            .or_else(|| self.headings.iter().position(|heading| plain_heading(heading) == plain))
            .or(by_number.filter(|index| *index < self.headings.len()))
    }

    pub fn of(&self, field: Field) -> impl Iterator<Item = usize> {
        self.fields.iter().filter(move |(held, _)| *held == field).map(|(_, index)| *index)
    }

    pub fn has(&self, field: Field) -> bool {
        self.of(field).next().is_some()
    }

    /// Returns the columns in which the row has a value that `--disabled-when` names.
    pub fn rules_met_by(&self, row: &Row) -> impl Iterator<Item = usize> {
        self.disabled_when
            .iter()
            .filter(|(index, value)| values::are_same(row.cell(*index), value))
            .map(|(index, _)| *index)
    }

    fn has_rule(&self, index: usize) -> bool {
        self.disabled_when.iter().any(|(ruled, _)| *ruled == index)
    }
}

/// Fails if there are several of these headings.
pub fn require_one<'a>(
    field: Field,
    headings: impl Iterator<Item = &'a String>,
) -> anyhow::Result<()> {
    let quoted = Vec::from_iter(headings.take(10).map(|heading| format!("{heading:?}")));
    ensure!(
        quoted.len() <= 1,
        "several columns could hold the {field}: {}. Name one with --{field}-column",
        quoted.join(", ")
    );
    Ok(())
}

/// Returns a path up to and with its last dot.
pub fn parent_of(path: &str) -> &str {
    path.trim_end_matches(|c| c != '.')
}

fn is_in_an_array(path: &str) -> bool {
    path.contains('.') && path.split('.').any(|part| part.parse::<usize>().is_ok())
}

//! What people call things, in the styles and languages that schemas come in.
//!
//! Each list is words separated by spaces, in lowercase, without accents or separators.

use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::accounts::Table;
use crate::types::Identifier;
use crate::util::text::words;

pub const EMAIL: &str = "email emailaddress emailaddr mail mailaddress emailadresse primaryemail loginemail \
    correo correoelectronico courriel adresseemail posta epost";
pub const PASSWORD: &str = "password passwd pass pwd pw passwort kennwort contrasena clave senha motdepasse mdp \
    wachtwoord haslo secret credential";
pub const DISPLAY_NAME: &str = "displayname fullname name firstname givenname anzeigename vorname nombre nome \
    prenom nom naam";
pub const SIGN_IN_NAME: &str =
    "username login loginname handle benutzername usuario nombreusuario identifiant";
pub const LANGUAGE: &str =
    "locale language lang languagecode preferredlanguage sprache idioma langue";
pub const UPDATED: &str =
    "updated modified lastmodified lastupdated geaendert geandert actualizado atualizado modifie";
pub const VERIFIED: &str = "emailverified verified confirmed emailconfirmed bestaetigt verificado";

pub const ACTIVE: &str = "active enabled activated canlogin loginenabled aktiv activo ativo actif \
    attivo actief habilitado";
pub const BLOCKED: &str = "blocked banned disabled suspended deactivated inactive archived closed frozen gesperrt \
    inaktiv deaktiviert bloqueado suspendido inactivo inativo desativado bloque suspendu desactive bloccato";
pub const DELETED: &str =
    "deleted delete removed geloescht geloscht eliminado borrado excluido supprime";
pub const STATUS: &str = "status state estado statut etat stato zustand situacao";
/// Status values of people who can sign in, or soon will.
pub const WELCOME: &str = "ok normal approved verified confirmed registered pending invited new unverified unconfirmed trial";

pub const FAILURES: &str = "failedattempts failedlogins failedloginattempts failedlogincount loginattempts \
    loginfailures fehlversuche intentosfallidos tentativas";
pub const LOCKED: &str = "locked lockout lockoutend";
pub const VERSION: &str =
    "tokenversion sessionversion authversion jwtversion passwordversion credentialversion";
pub const STAMP: &str = "securitystamp sessionstamp remembertoken persistencetoken jti";
pub const REFRESH_TOKEN: &str = "refreshtoken refreshtokenhash hashedrefreshtoken sessiontoken";
pub const SINGLE_SIGN_ON: &str = "sso ssouser ssoonly ldap ldapuser";
pub const PASSWORD_LOGIN: &str = "passwordlogin passwordloginenabled";
pub const RESET: &str =
    "reset recover recovery forgot forgotten recuperacion recuperacao reinitialisation";
pub const PROVIDER: &str = "provider providerid type kind method";

pub const SESSIONS: &str =
    "session sessions sitzung sitzungen sesion sesiones sessao sessoes sessioni sessies";
pub const TOKENS: &str = "token tokens jwt jwts";

const LEADING_NOISE: &str =
    "is has ist esta est flag fl fk user users usr account acct auth app web tbl date fecha data";
const TRAILING_NOISE: &str = "at on am em en le date time ts flag yn";

/// A name, normalised so that `isActive`, `IS_ACTIVE` and `usr_active` all mean "active".
pub struct Name {
    words: Vec<String>,
}

impl Name {
    pub fn of(name: &str) -> Self {
        Self { words: words(&String::from_iter(name.nfd().filter(|c| !is_combining_mark(*c)))) }
    }

    /// Normalises a column's name, and drops a prefix that most of the table's columns share.
    pub fn of_column(table: &Table, column: &Identifier) -> Self {
        let mut name = Self::of(column.as_str());
        let starts_alike = table
            .columns
            .iter()
            .filter(|other| Self::of(other.name.as_str()).words.first() == name.words.first());
        if name.words.len() > 1 && 3 * starts_alike.count() > 2 * table.columns.len() {
            name.words.remove(0);
        }
        name
    }

    /// Returns whether the name is in the list, ignoring filler words around it.
    pub fn is(&self, list: &str) -> bool {
        let mut words = self.words.as_slice();
        loop {
            words = match words {
                _ if contains(list, &words.concat()) => return true,
                [rest @ .., last] if contains(TRAILING_NOISE, last) => rest,
                [first, rest @ ..] if contains(LEADING_NOISE, first) => rest,
                _ => return contains(list, without_fused_noise(&words.concat())),
            };
        }
    }

    /// Returns whether it names the id of one of these, as `user_id` and `id_user` do.
    pub fn is_id_of(&self, singulars: &str) -> bool {
        self.is(&singulars.split(' ').map(|one| format!("{one}id id{one}")).join(" "))
    }

    /// Returns whether it names who acted on a row, as `created_by` does, and not the row's owner.
    pub fn is_about_someone_else(&self, singulars: &str) -> bool {
        self.has("by impersonator admin creator") && !self.has(singulars)
    }

    pub fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| contains(list, word))
    }

    /// Returns whether the name contains a word of the list, even inside a longer word.
    pub fn mentions(&self, list: &str) -> bool {
        list.split(' ').any(|part| self.words.concat().contains(part))
    }

    pub fn without(&self, list: &str) -> Self {
        Self { words: self.words.iter().filter(|word| !contains(list, word)).cloned().collect() }
    }

    /// Splits words that were run together, so that `accesstoken` becomes `access token`.
    pub fn with_endings_apart(&self, list: &str) -> Self {
        let apart = |word: &String| {
            let start = list.split(' ').find_map(|ending| word.strip_suffix(ending)).unwrap_or("");
            [start, &word[start.len()..]].map(str::to_owned)
        };
        Self { words: self.words.iter().flat_map(apart).filter(|word| !word.is_empty()).collect() }
    }

    pub fn followed_by(&self, other: &Self) -> Self {
        Self { words: [self.words.as_slice(), &other.words].concat() }
    }

    pub fn ends_with(&self, list: &str) -> bool {
        self.words.last().is_some_and(|word| contains(list, word))
    }

    pub fn last_word(&self) -> Self {
        Self { words: Vec::from_iter(self.words.last().cloned()) }
    }

    /// Returns the name's words, separated by spaces.
    pub fn words(&self) -> String {
        self.words.join(" ")
    }

    /// Returns the name and its possible singulars, separated by spaces.
    pub fn forms(&self) -> String {
        let whole = self.without("tbl").words.concat();
        let singulars =
            ["s", "es", "n"].into_iter().filter_map(|ending| whole.strip_suffix(ending));
        singulars.chain([whole.as_str()]).join(" ")
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }
}

/// Strips a filler word that is joined to the name. PostgreSQL turns an unquoted `isActive` into
/// `isactive`.
fn without_fused_noise(word: &str) -> &str {
    let word = word.strip_prefix("is").unwrap_or(word);
    word.strip_suffix("at").unwrap_or(word)
}

pub fn contains(list: &str, word: &str) -> bool {
    !word.is_empty() && list.split(' ').any(|listed| listed == word)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_name_means_the_same_in_every_style(style in 0..5usize, prefix in "(is|user)?", word in "active|blocked|deleted|interactive") {
            let words = Vec::from_iter([prefix.as_str(), &word].into_iter().filter(|word| !word.is_empty()));
            let capitalised = || words.iter().map(|word| word[..1].to_uppercase() + &word[1..]);
            let name = [words.join("_"), words.join("_").to_uppercase(), capitalised().collect(), words.join(" "), words.concat().replace("user", "")];
            let name = Name::of(&name[style]);
            prop_assert_eq!([ACTIVE, BLOCKED, DELETED].map(|list| name.is(list)), ["active", "blocked", "deleted"].map(|meant| word == meant));
        }
    }
}

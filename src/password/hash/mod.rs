//! Hashes as each framework writes and reads them. Making and checking one is slow by design.

mod argon2;
mod bcrypt;
mod bounds;
mod hex_pbkdf2;
mod pbkdf2;
mod salted;
mod scheme;
mod scrypt;
mod sha_crypt;

use base64::prelude::*;
use hmac::{Hmac, Mac};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest as _, Sha256, Sha512};

use crate::profile::{Format, Prehash};
use crate::types::{Password, PasswordHash, UnicodeForm};
pub use bounds::Excess;
use salted::Derivation;
pub use scheme::{Cost, Scheme};

#[derive(Clone)]
pub struct Hasher {
    pub scheme: Scheme,
    pub pepper: Option<SecretString>,
    pub unicode_form: Option<UnicodeForm>,
    pub prehash: Option<Prehash>,
    /// How the login combines the password with a salt from a separate column, such as
    /// `{salt}{password}`.
    pub salted_input: Option<String>,
    /// The account's salt from that column.
    pub salt: String,
    /// Whether another system has made the account's hash, and may have cut a long password.
    pub has_foreign_hash: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Right,
    Wrong,
    /// The format is unknown, or the hash has a higher cost than Rekey will compute. None was done.
    Unreadable,
}

impl Hasher {
    /// Returns a hasher without pepper, normalisation or separate salt.
    pub fn plain(scheme: Scheme) -> Self {
        Self {
            scheme,
            pepper: None,
            unicode_form: None,
            prehash: None,
            salted_input: None,
            salt: String::new(),
            has_foreign_hash: false,
        }
    }

    pub fn scheme_of(&self, hash: &PasswordHash) -> Option<Scheme> {
        let recipe = match self.scheme.cost {
            Cost::HexPbkdf2(recipe) => Some(recipe),
            _ => None,
        };
        Scheme::with_recipe(hash, recipe)
    }

    pub fn max_password_bytes(&self, scheme: Scheme) -> Option<usize> {
        scheme.max_password_bytes().filter(|_| self.prehash.is_none())
    }

    pub fn make(&self, password: &Password) -> anyhow::Result<PasswordHash> {
        let Scheme { format, cost } = self.scheme;
        let input = self.input(format, password)?;
        let input = input.expose().as_bytes();
        Ok(PasswordHash::new(match cost {
            Cost::Bcrypt(cost) => bcrypt::make(format, cost, input)?,
            Cost::Argon2(cost) => argon2::make(format, cost, input)?,
            Cost::Pbkdf2(cost) => cost.make(format, input)?,
            Cost::Scrypt(cost) => cost.make(format, input)?,
            Cost::ShaCrypt(cost) => sha_crypt::make(format, cost, input)?,
            Cost::HexPbkdf2(recipe) => hex_pbkdf2::make(recipe, input, &self.salt)?,
        }))
    }

    /// Returns the hash's scheme, if its format is known and checking it takes bounded work.
    pub fn verifiable_scheme(&self, hash: &PasswordHash) -> Option<Scheme> {
        self.scheme_of(hash)
            .filter(|stored| stored.cost.is_bounded() || stored.cost.is_within(self.scheme.cost))
    }

    /// Returns whether the hash has another scheme than this hasher's, and both cover all of the password.
    /// What the old hash has not checked may be mistyped.
    pub fn should_upgrade(&self, password: &Password, hash: &PasswordHash) -> bool {
        let text = password.expose();
        let covers = |scheme| self.max_password_bytes(scheme).is_none_or(|max| text.len() <= max);
        self.scheme_of(hash).is_some_and(|stored| stored != self.scheme && covers(stored))
            && covers(self.scheme)
            && !text.contains('\0')
    }

    pub fn verify(&self, password: &Password, hash: &PasswordHash) -> Verdict {
        let Some(stored) = self.verifiable_scheme(hash) else {
            return Verdict::Unreadable;
        };
        let Ok(input) = self.input(stored.format, password) else { return Verdict::Unreadable };
        let input = input.expose().as_bytes();
        let text = hash.expose();
        let matches = match stored.cost {
            Cost::Bcrypt(_) => bcrypt::matches(text, input),
            Cost::Argon2(_) => argon2::matches(text, input),
            Cost::Pbkdf2(cost) => cost.matches(text, input),
            Cost::Scrypt(cost) => cost.matches(text, input),
            Cost::ShaCrypt(_) => sha_crypt::matches(text, input),
            Cost::HexPbkdf2(recipe) => hex_pbkdf2::matches(recipe, text, input, &self.salt),
        };
        // bcrypt accepts anything after the right 72 bytes. Rekey never hashes more, but PHP and Node do.
        let fits = self.max_password_bytes(stored).is_none_or(|max| password.expose().len() <= max);
        let may_be_cut = self.has_foreign_hash || stored != self.scheme;
        if matches && (fits || may_be_cut) { Verdict::Right } else { Verdict::Wrong }
    }

    /// Returns advice for a password that the app's login accepts, and that does not match its hash
    /// here.
    pub fn advice_on_mismatch(&self) -> &'static str {
        if self.prehash.is_some() {
            "Check SECURITY_PASSWORD_SALT."
        } else if !self.salt.is_empty() {
            "Check the recipe for the salt in the profile."
        } else if self.pepper.is_some() {
            "Check REKEY_PEPPER. Rekey supports only a pepper that is appended."
        } else {
            "If the app appends a pepper, set REKEY_PEPPER."
        }
    }

    /// Returns what the app's login feeds to the hash function.
    fn input(&self, format: Format, password: &Password) -> anyhow::Result<Password> {
        let pepper = self.pepper.as_ref().map_or("", ExposeSecret::expose_secret);
        let password = self.unicode_form.map_or(password.clone(), |form| password.normalised(form));
        let peppered = match self.prehash {
            None => Password::new([password.expose(), pepper].concat()),
            Some(Prehash::FlaskSecurity) => {
                let password = password.normalised(self.unicode_form.unwrap_or(UnicodeForm::Nfkd));
                let mac = Hmac::<Sha512>::new_from_slice(pepper.as_bytes())?
                    .chain_update(password.expose());
                Password::new(BASE64_STANDARD.encode(mac.finalize().into_bytes()))
            }
        };
        // The salt goes in first, so that no password is read as a pattern.
        let around = self.salted_input.as_deref().and_then(|input| input.split_once("{password}"));
        let [before, after] = <[&str; 2]>::from(around.unwrap_or_default())
            .map(|part| part.replace("{salt}", &self.salt));
        let salted = Password::new([&before, peppered.expose(), &after].concat());
        Ok(match format {
            Format::BetterAuth => salted.normalised(UnicodeForm::Nfkc),
            Format::DjangoBcryptSha256 => {
                Password::new(hex::encode(Sha256::digest(salted.expose())))
            }
            _ => salted,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use strum::VariantArray;
    use unicode_normalization::UnicodeNormalization;

    use super::*;

    fn recorded() -> Vec<serde_json::Value> {
        serde_json::from_str(include_str!("../../../tests/fixtures/apps/hashes.json")).unwrap()
    }

    fn hasher(format: Format, pepper: Option<&str>) -> Hasher {
        Hasher { pepper: pepper.map(Into::into), ..Hasher::plain(Scheme::default_of(format)) }
    }

    #[test]
    fn hashes_that_the_frameworks_made_verify() {
        for case in recorded() {
            let text = |name: &str| case[name].as_str().unwrap();
            let pepper = text("format").contains("pepper").then_some("pepper123");
            let (password, hash) = (text("password"), PasswordHash::new(text("hash")));
            let prehash = text("format").starts_with("flask").then_some(Prehash::FlaskSecurity);
            let hasher = Hasher { prehash, ..hasher(Format::Bcrypt, pepper) };
            let verdict = |password: &str| hasher.verify(&Password::new(password), &hash);
            assert_eq!(verdict(password), Verdict::Right, "{case}");

            let normalised = String::from_iter(password.nfkc());
            if normalised != password {
                assert_eq!(
                    verdict(&normalised) == Verdict::Right,
                    text("format") == "better-auth" || prehash.is_some(),
                    "{case}"
                );
            }
        }
    }

    #[test]
    fn every_format_reads_back_what_it_writes() {
        for format in Format::VARIANTS {
            let hasher = hasher(*format, None);
            let hash = hasher.make(&Password::new(" é ")).unwrap();
            assert_eq!(hasher.scheme_of(&hash), Some(hasher.scheme));
            assert_eq!(hash.expose().len(), hasher.scheme.length(), "{format}");
            assert_eq!(hasher.verify(&Password::new(" é "), &hash), Verdict::Right, "{format}");
            assert_eq!(hasher.verify(&Password::new("é"), &hash), Verdict::Wrong, "{format}");
        }
    }

    #[test]
    fn a_stored_hash_cannot_ask_for_endless_work() {
        let raised = [
            ("$12$", "$31$"),
            ("1000000$", "4000000000$"),
            ("m=102400", "m=4000000"),
            ("t=2", "t=4000000"),
            ("16384$", "1073741824$"),
            ("$8$5$", "$8$5000000$"),
            (":8:1$", ":8000:1$"),
            ("rounds=535000", "rounds=999999999"),
            ("ln=16", "ln=31"),
            ("ln=16", "ln=200"),
            ("$29000$", "$4000000000$"),
        ];
        for (cheap, costly) in raised {
            let cases = recorded();
            let hash = cases
                .iter()
                .map(|case| case["hash"].as_str().unwrap())
                .find(|hash| hash.contains(cheap));
            let hash = PasswordHash::new(hash.unwrap().replace(cheap, costly));
            assert_eq!(
                hasher(Format::Bcrypt, None).verify(&Password::new("x"), &hash),
                Verdict::Unreadable,
                "{costly}"
            );
        }
    }

    #[test]
    fn each_format_is_bounded_by_what_the_longest_password_costs() {
        let crypt = |rounds: u32| format!("$6$rounds={rounds}$salt${}", "a".repeat(86));
        let pbkdf2 = |rounds: u32| format!("pbkdf2:sha512:{rounds}$salt${}", "ab".repeat(64));
        let scrypt = |p: u32| format!("scrypt:2:1:{p}$salt${}", "ab".repeat(64));
        for (highest, beyond) in [
            (crypt(2_500_000), crypt(2_500_001)),
            (pbkdf2(5_000_000), pbkdf2(5_000_001)),
            (scrypt(1 << 20), scrypt((1 << 20) + 1)),
        ] {
            let scheme = |hash: &str| {
                hasher(Format::Bcrypt, None).verifiable_scheme(&PasswordHash::new(hash))
            };
            assert!(scheme(&highest).is_some() && scheme(&beyond).is_none(), "{beyond}");
        }
    }

    #[test]
    fn no_scrypt_hash_is_made_that_openssl_could_not_check() {
        for (log_n, works) in [(15, true), (16, false)] {
            let checked = openssl::pkcs5::scrypt(b"x", b"y", 1 << log_n, 1, 1, 1 << 30, &mut [0]);
            assert_eq!(checked.is_ok(), works);

            let cost = Cost::Scrypt(scrypt::Cost { log_n, r: 1, p: 1 });
            let scheme = Scheme { format: Format::DjangoScrypt, cost };
            let made = Hasher::plain(scheme).make(&Password::new("x"));
            assert_eq!(made.is_ok(), works, "{scheme}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_hash_that_is_cut_short_has_no_format(index in 0..recorded().len(), cut in 1..30usize) {
            let hash = recorded()[index]["hash"].as_str().unwrap().to_owned();
            // Argon2 allows shorter keys.
            prop_assume!(!hash.contains("argon2"));
            prop_assert_eq!(Scheme::of(&PasswordHash::new(&hash[..hash.len() - cut])), None);
        }

        #[test]
        fn damage_never_panics(index in 0..recorded().len(), at in 0..60usize, with in "[$:0-9é=,]{0,12}") {
            let mut hash = recorded()[index]["hash"].as_str().unwrap().to_owned();
            hash.replace_range(at..=at, &with);
            if let Some(scheme) = Scheme::of(&PasswordHash::new(hash)) {
                prop_assert!(scheme.cost.is_within(scheme.cost) && scheme.length() >= 60);
            }
        }
    }
}

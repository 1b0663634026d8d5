//! bcrypt, bare or behind a framework's label.

use bcrypt::{HashParts, Version};

use crate::profile::{BcryptPrefix, Format};

const LABELS: [(Format, &str); 4] = [
    (Format::SpringBcrypt, "{bcrypt}"),
    (Format::DjangoBcryptSha256, "bcrypt_sha256$"),
    (Format::DjangoBcrypt, "bcrypt$"),
    (Format::Bcrypt, ""),
];
const BARE_LENGTH: usize = 60;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub cost: u32,
    pub prefix: BcryptPrefix,
}

pub fn read(hash: &str) -> Option<(Format, Cost)> {
    let (format, bare) = without_label(hash)?;
    let prefix = match bare.get(..4)? {
        "$2a$" => BcryptPrefix::TwoA,
        "$2b$" => BcryptPrefix::TwoB,
        "$2y$" => BcryptPrefix::TwoY,
        _ => return None,
    };
    let cost = bare.parse::<HashParts>().ok()?.get_cost();
    (4..=31).contains(&cost).then_some((format, Cost { cost, prefix }))
}

pub fn make(format: Format, cost: Cost, password: &[u8]) -> anyhow::Result<String> {
    let bare =
        bcrypt::hash_with_result(password, cost.cost)?.format_for_version(match cost.prefix {
            BcryptPrefix::TwoA => Version::TwoA,
            BcryptPrefix::TwoB => Version::TwoB,
            BcryptPrefix::TwoY => Version::TwoY,
        });
    Ok(format!("{}{bare}", label(format)))
}

pub fn matches(hash: &str, password: &[u8]) -> bool {
    without_label(hash).is_some_and(|(_, bare)| bcrypt::verify(password, bare).unwrap_or(false))
}

pub fn length(format: Format) -> usize {
    label(format).len() + BARE_LENGTH
}

fn label(format: Format) -> &'static str {
    LABELS.iter().find(|(labelled, _)| *labelled == format).map_or("", |(_, label)| label)
}

fn without_label(hash: &str) -> Option<(Format, &str)> {
    LABELS.iter().find_map(|(format, label)| Some((*format, hash.strip_prefix(label)?)))
}

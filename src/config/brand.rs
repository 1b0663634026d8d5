//! How pages and mail look.

use itertools::Itertools;

use super::parse::{self, Parsed};
use super::{Setting, Source, wrong};
use crate::types::Address;

pub struct Brand {
    pub name: String,
    pub accent: Accent,
    pub support: Option<Address>,
    pub logo: Option<Logo>,
    /// The logo for dark backgrounds. It is only set beside `logo`.
    pub dark_logo: Option<Logo>,
    pub stylesheet: Option<Vec<u8>>,
}

pub struct Logo {
    pub content_type: &'static str,
    pub bytes: Vec<u8>,
    /// Whether it is at least twice as wide as high, and so presumably holds the app's name.
    pub is_wordmark: bool,
}

impl Brand {
    pub fn has_wordmark(&self) -> bool {
        self.logo.as_ref().is_some_and(|logo| logo.is_wordmark)
    }

    pub(super) fn read(source: &Source) -> Setting<Self> {
        let logo = source.optional("REKEY_LOGO", Logo::read)?;
        let dark_logo = source.optional("REKEY_LOGO_DARK", Logo::read)?;
        if logo.is_none() && dark_logo.is_some() {
            let problem = "is required beside REKEY_LOGO_DARK";
            return Err(wrong("REKEY_LOGO", problem));
        }
        let accent = source.optional("REKEY_ACCENT", Colour::parse)?;
        Ok(Self {
            name: source.or_default("APP_NAME", parse::line)?,
            accent: Accent::new(accent.unwrap_or(Colour([0x43, 0x38, 0xCA]))),
            support: source.optional("REKEY_SUPPORT_EMAIL", parse::address)?,
            logo,
            dark_logo,
            stylesheet: source.optional("REKEY_STYLESHEET", parse::file)?,
        })
    }
}

impl Logo {
    fn read(path: &str) -> Parsed<Self> {
        let content_type = match parse::extension(path).as_str() {
            "png" => "image/png",
            "jpg" | "jpeg" => "image/jpeg",
            "gif" => "image/gif",
            "webp" => "image/webp",
            "svg" => "image/svg+xml",
            _ => return Err("must name a PNG, JPEG, GIF, WebP or SVG file".into()),
        };
        let bytes = parse::file(path)?;
        let pixels =
            imagesize::blob_size(&bytes).ok().map(|size| (size.width as f64, size.height as f64));
        let size = pixels.or_else(|| svg_size(str::from_utf8(&bytes).ok()?));
        let is_wordmark = size.is_some_and(|(width, height)| width >= 2.0 * height);
        Ok(Self { content_type, bytes, is_wordmark })
    }
}

fn svg_size(svg: &str) -> Option<(f64, f64)> {
    let (tag, _) = svg.split_once("<svg")?.1.split_once('>')?;
    let numbers = |name| {
        let (_, value) = tag
            .split(['"', '\''])
            .tuples()
            .find(|(before, _)| before.trim_end_matches(['=', ' ']).trim() == name)?;
        let words = value.split([' ', ',']).map(|word| word.trim_end_matches(char::is_alphabetic));
        Some(Vec::from_iter(words.flat_map(str::parse)))
    };
    let stated = || Some((numbers("width")?.pop()?, numbers("height")?.pop()?));
    stated().or_else(|| numbers("viewBox")?.into_iter().skip(2).collect_tuple())
}

/// The brand's colour, and the readable colours of text that follow from it.
pub struct Accent {
    pub colour: Colour,
    pub text_on_top: Colour,
    pub on_light: Colour,
    pub on_dark: Colour,
}

impl Accent {
    fn new(colour: Colour) -> Self {
        let is_dark = colour.contrast(Colour::WHITE) >= Colour::READABLE;
        Self {
            colour,
            text_on_top: if is_dark { Colour::WHITE } else { Colour::BLACK },
            on_light: colour.blend_until_readable(
                Colour::BLACK,
                Colour::LIGHT_SURFACE,
                Colour::READABLE,
            ),
            // Thin strokes on a dark background need more than the minimum contrast.
            on_dark: colour.blend_until_readable(Colour::WHITE, Colour::DARK_SURFACE, 7.0),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, derive_more::Display)]
#[display("#{}", hex::encode(_0))]
pub struct Colour([u8; 3]);

impl Colour {
    const BLACK: Self = Self([0; 3]);
    const WHITE: Self = Self([255; 3]);
    /// The darkest light surface and the lightest dark one in the stylesheet and the mail.
    const LIGHT_SURFACE: Self = Self([0xF3, 0xF4, 0xF7]);
    const DARK_SURFACE: Self = Self([0x1B, 0x1D, 0x24]);
    /// What WCAG level AA asks of text.
    const READABLE: f64 = 4.5;

    fn parse(text: &str) -> Parsed<Self> {
        let digits = text.trim_start_matches('#');
        let doubled: String = digits.chars().flat_map(|digit| [digit; 2]).collect();
        let mut rgb = [0; 3];
        hex::decode_to_slice(if digits.len() == 3 { &doubled } else { digits }, &mut rgb)
            .map_err(|_| "must be a colour in hex digits")?;
        Ok(Self(rgb))
    }

    fn blend_until_readable(self, towards: Self, surface: Self, contrast: f64) -> Self {
        let blend = |percent: u16| {
            Self([0, 1, 2].map(|i| {
                ((u16::from(self.0[i]) * (100 - percent) + u16::from(towards.0[i]) * percent) / 100)
                    as u8
            }))
        };
        (0..100).map(blend).find(|colour| colour.contrast(surface) >= contrast).unwrap_or(towards)
    }

    fn contrast(self, other: Self) -> f64 {
        let a = self.luminance() + 0.05;
        let b = other.luminance() + 0.05;
        a.max(b) / a.min(b)
    }

    fn luminance(self) -> f64 {
        let [r, g, b] = self.0.map(|channel| match f64::from(channel) / 255.0 {
            low @ ..=0.04045 => low / 12.92,
            high => ((high + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * r + 0.7152 * g + 0.0722 * b
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn contrast_is_wcags() {
        assert_eq!(
            format!("{:.2}", Colour::parse("#767676").unwrap().contrast(Colour::WHITE)),
            "4.54"
        );
        assert_eq!(
            format!("{:.2}", Colour::parse("000").unwrap().contrast(Colour::WHITE)),
            "21.00"
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_accent_stays_readable(rgb in any::<[u8; 3]>()) {
            let accent = Accent::new(Colour(rgb));
            prop_assert!(accent.text_on_top.contrast(accent.colour) >= 4.5);
            prop_assert!(accent.on_light.contrast(Colour::LIGHT_SURFACE) >= 4.5);
            prop_assert!(accent.on_dark.contrast(Colour::DARK_SURFACE) >= 4.5);
        }
    }
}

//! The stylesheet, the script and the images. Each is named by its content, and cached for good.

use std::io::{self, Write};

use actix_web::web::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use sha2::{Digest, Sha256};

use crate::config::Brand;

pub struct Assets(Vec<Asset>);

pub struct Asset {
    name: &'static str,
    /// The name with the content's hash in it.
    pub file: String,
    pub content_type: &'static str,
    pub plain: Bytes,
    pub gzipped: Bytes,
}

impl Assets {
    pub fn new(brand: &Brand) -> io::Result<Self> {
        let accent = &brand.accent;
        let icon = include_str!("../../static/icon.svg")
            .replace("ACCENT", &accent.colour.to_string())
            .replace("INK", &accent.text_on_top.to_string());
        let css = "text/css; charset=utf-8";
        let mut assets = vec![
            Asset::new("rekey.css", css, stylesheet(brand).into())?,
            Asset::new(
                "rekey.js",
                "text/javascript; charset=utf-8",
                include_bytes!("../../static/rekey.js").into(),
            )?,
            Asset::new("icon.svg", "image/svg+xml", icon.into())?,
        ];
        if let Some(stylesheet) = &brand.stylesheet {
            assets.push(Asset::new("brand.css", css, stylesheet.clone())?);
        }
        for (name, logo) in [("logo", &brand.logo), ("logo_dark", &brand.dark_logo)] {
            if let Some(logo) = logo {
                assets.push(Asset::new(name, logo.content_type, logo.bytes.clone())?);
            }
        }
        Ok(Self(assets))
    }

    pub fn path(&self, name: &str) -> Option<String> {
        self.named(name).map(|asset| format!("/_rekey/assets/{}", asset.file))
    }

    pub fn named(&self, name: &str) -> Option<&Asset> {
        self.0.iter().find(|asset| asset.name == name)
    }
}

pub fn stylesheet(Brand { accent, .. }: &Brand) -> String {
    format!(
        ":root {{ --accent: {}; --on-accent: {}; --accent-on-light: {}; --accent-on-dark: {}; }}\n{}",
        accent.colour,
        accent.text_on_top,
        accent.on_light,
        accent.on_dark,
        include_str!("../../static/rekey.css"),
    )
}

impl Asset {
    fn new(name: &'static str, content_type: &'static str, content: Vec<u8>) -> io::Result<Self> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
        encoder.write_all(&content)?;
        let file = format!("{}-{name}", hex::encode(&Sha256::digest(&content)[..6]));
        Ok(Self {
            name,
            file,
            content_type,
            gzipped: encoder.finish()?.into(),
            plain: content.into(),
        })
    }
}

#![no_main]

use rekey_fuzz::{text::trim_pasted, types::Address};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(address) = trim_pasted(text).parse::<Address>() {
        let breaks_a_header = |c: char| c.is_control() || c.is_whitespace() || "<>,;\"".contains(c);
        assert!(!address.as_str().contains(breaks_a_header));
        assert!(address.ascii_domain().is_some_and(|domain| domain.is_ascii()));
    }
});

#![no_main]

use rekey_fuzz::{dotenv, service_url::ServiceUrl};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let environment = [("A".to_owned(), "real".to_owned())].into();
    if let Ok(variables) = dotenv::read(file, &environment) {
        assert_eq!(variables["A"], "real");
    }
    let _ = ServiceUrl::parse(&String::from_utf8_lossy(file));
});

#![no_main]

use rekey_fuzz::payload::PayloadReader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let reader = PayloadReader { guard: "web", keys: vec![&[7; 32]] };
    let wrapped = [format!("s:{}:\"", bytes.len()).as_bytes(), bytes, b"\";"].concat();
    assert_eq!(reader.read(bytes), reader.read_wrapped(&wrapped));
    reader.read_wrapped(bytes);
});

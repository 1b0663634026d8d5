fn main() {
    // Otherwise Cargo would not notice a new folder there, which `embed_migrations!` has to see.
    println!("cargo::rerun-if-changed=migrations");
}

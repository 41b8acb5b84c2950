//! Makes a folder that a test embeds, and may then remove: it must exist when the test compiles.

fn main() {
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    std::fs::create_dir_all(out.join("dist")).expect("cannot write to OUT_DIR");
    println!("cargo::rerun-if-changed=build.rs");
}

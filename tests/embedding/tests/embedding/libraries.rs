//! An rlib holds all that it needs, whatever the final link does with it.

use std::fs;

use crate::scratch::{PRINT_ASSETS, Scratch, dependency};

#[test]
fn a_project_that_was_built_with_lto_can_be_copied_and_moved() {
    let mut scratch = Scratch::new("copied").with_own_target();
    scratch.set("CARGO_PROFILE_DEV_LTO", "thin");
    scratch.depend_on("plain = { path = \"plain\" }\nshared = { path = \"shared\" }");
    for (name, types) in [("plain", r#""lib""#), ("shared", r#""lib", "cdylib""#)] {
        scratch.write(
            &format!("{name}/Cargo.toml"),
            format!(
                "[package]\nname = {name:?}\nedition = \"2024\"\n[lib]\ncrate-type = [{types}]\n\
                 [dependencies]\nstorage-embed = {{ {}, default-features = false }}",
                dependency()
            ),
        );
        scratch.write(
            &format!("{name}/src/lib.rs"),
            format!(
                r#"#![forbid(unsafe_code)]
                static ASSETS: storage_embed::Embedded = storage_embed::embed!("assets");
                pub fn print() {{ main() }} {PRINT_ASSETS}"#
            ),
        );
    }
    let write_assets = |scratch: &Scratch, content: &str| {
        scratch.write("plain/assets/a", content);
        scratch.write("shared/assets/b", content);
    };
    let link_again = |scratch: &mut Scratch, name: &str| {
        scratch.root.set_file_name(name);
        scratch.target = scratch.path("target");
        scratch.write("src/main.rs", "fn main() { plain::print(); shared::print(); }");
        let log = scratch.log("build");
        (scratch.run(), log.contains("Compiling plain") || log.contains("Compiling shared"))
    };

    write_assets(&scratch, "first");
    fs::rename(&scratch.root, scratch.root.with_file_name("original")).unwrap();
    assert_eq!(link_again(&mut scratch, "original"), ("a=first b=first".into(), true));
    scratch.tool("cp -a . ../copy");
    write_assets(&scratch, "other, and longer");
    assert_eq!(scratch.run(), "a=other, and longer b=other, and longer");
    assert_eq!(link_again(&mut scratch, "copy"), ("a=first b=first".into(), false));

    scratch.tool("rm -r ../original");
    scratch.tool("mv ../copy ../moved");
    assert_eq!(link_again(&mut scratch, "moved"), ("a=first b=first".into(), false));
    write_assets(&scratch, "third");
    assert_eq!(scratch.run(), "a=third b=third");
}

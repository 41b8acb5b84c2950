//! The crates as users get them: packed, and from a git URL.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use storage_embed::vfs::{Physical, Vfs};
use storage_tests::tools::workspace;

use crate::scratch::{PRINT_ASSETS, Scratch, dependency, run_successfully};

const CRATES: [&str; 4] = ["storage-rules", "storage-vfs", "storage-embed-macros", "storage-embed"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

fn cargo_in_workspace(arguments: &str) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(arguments.split(' ')).current_dir(workspace());
    cargo
}

fn commit_all(repository: &Path) {
    for step in ["init", "add --all", "commit --message=All"] {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]);
        git.envs(["GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"].map(|date| (date, "1000000000 +0000")));
        run_successfully(git.args(step.split(' ')).current_dir(repository));
    }
}

/// Cargo's configuration, by which the registry's storage-embed is this one.
fn patch() -> String {
    format!("[patch.crates-io]\nstorage-embed = {{ {} }}\n", dependency())
}

#[test]
fn a_program_builds_from_the_packed_crates() {
    let mut scratch = Scratch::printing("packed", r#""assets""#);
    scratch.write("assets/a", "1");
    let mut package = cargo_in_workspace("package --no-verify --allow-dirty --target-dir");
    package.arg(scratch.path("packing")).args(CRATES.map(|name| format!("--package={name}")));
    let output = package.output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !log.contains("warning: manifest"), "{log}");

    let mut dependencies = format!("storage-embed = \"{VERSION}\"\n[patch.crates-io]\n");
    for name in CRATES {
        let packed = format!("packing/package/{name}-{VERSION}.crate");
        run_successfully(Command::new("tar").args(["-xzf", &packed]).current_dir(&scratch.root));
        for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
            let unpacked = fs::read(scratch.path(&format!("{name}-{VERSION}/{file}"))).unwrap();
            assert!(unpacked == fs::read(workspace().join(file)).unwrap(), "{name}: {file}");
        }
        dependencies += &format!("{name} = {{ path = \"{name}-{VERSION}\" }}\n");
    }
    scratch.depend_on(&dependencies);
    assert_eq!(scratch.run(), "a=1");
    scratch.set("STORAGE_EMBED_MODE", "baked");
    assert_eq!(scratch.run(), "a=1");
}

#[test]
fn a_library_from_git_bakes_its_files_in_a_debug_build() {
    // Always the same place and date, so that cargo keeps one checkout for the same sources.
    let repository = Path::new(env!("CARGO_TARGET_TMPDIR")).join("repository");
    let _ = fs::remove_dir_all(&repository);
    let copy = Vfs::new(Physical::optional(&repository).unwrap());
    let checkout = Vfs::new(Physical::new(workspace()).unwrap());
    for path in CRATES.iter().chain(&["examples/site-ui", "Cargo.toml", "README.md"]) {
        checkout.copy_to(path, &copy, path).unwrap();
    }
    commit_all(&repository);

    let mut scratch = Scratch::new("from-git");
    let source = format!("{{ git = {:?} }}", format!("file://{}", repository.display()));
    scratch.depend_on(&format!("storage-embed = {source}\nsite-ui = {source}"));
    scratch.write(
        "src/main.rs",
        r#"fn main() {
            let (own, theirs) = (storage_embed::embed!("src"), site_ui::ASSETS);
            assert!(own.is_live() && !theirs.is_live());
            print!("{}", theirs.get("ui/theme.css").unwrap().text().unwrap());
        }"#,
    );
    // Offline, cargo fetches not even a local repository.
    scratch.set("CARGO_NET_OFFLINE", "false");
    let theme = checkout.read_to_string("examples/site-ui/assets/theme.css").unwrap();
    assert_eq!(scratch.run(), theme.trim_end());
}

#[test]
fn a_package_is_verified_as_those_who_download_it_will_build_it() {
    let scratch = Scratch::new("forgetful");
    let manifest = |include: &str| {
        let package =
            format!("name = \"forgetful\"\nversion = \"0.1.0\"\nedition = \"2024\"\n{include}");
        let dependencies = format!("[dependencies]\nstorage-embed = \"{VERSION}\"");
        scratch.write("Cargo.toml", format!("[workspace]\n[package]\n{package}\n{dependencies}"));
    };
    manifest("");
    scratch.write(".cargo/config.toml", patch() + "[env]\nSTORAGE_EMBED_MODE = \"live\"");
    scratch.write(".gitignore", "dist/*\n!.gitkeep");
    scratch.write("dist/index.html", "page");
    scratch.write(
        "src/main.rs",
        r#"static UI: storage_embed::Embedded = storage_embed::embed!("dist");
        fn main() { print!("{} {}", UI.is_live(), storage_embed::asset!(UI, "index.html").is_ok()); }"#,
    );
    assert_eq!(scratch.run(), "true true");
    commit_all(&scratch.root);

    const PACKAGE: &str = "package --allow-dirty";
    for fault in ["there is no folder or file at", "`index.html` is not a file of `UI`"] {
        let log = scratch.failure(PACKAGE);
        assert!(log.contains(fault) && log.contains("The files are not in the package"), "{log}");
        assert!(!log.contains("allow_missing"), "{log}");
        scratch.write("dist/.gitkeep", "");
    }
    manifest(r#"include = ["src/**", "dist/**"]"#);
    scratch.cargo(PACKAGE);
    assert_eq!(scratch.run(), "true true");
}

#[cfg(unix)]
#[test]
fn a_vendored_library_has_the_files_behind_its_link_and_is_told_of_those_outside_it() {
    let repository = Path::new(env!("CARGO_TARGET_TMPDIR")).join("monorepo");
    let _ = fs::remove_dir_all(&repository);
    let copy = Vfs::new(Physical::optional(&repository).unwrap());
    let manifest = format!(
        "[package]\nname = \"ui\"\nedition = \"2024\"\n[features]\noutside = []\n\
         [dependencies]\nstorage-embed = {{ version = \"{VERSION}\", default-features = false }}"
    );
    let code = r#"pub static ASSETS: storage_embed::Embedded = storage_embed::embed!("dist");
        #[cfg(feature = "outside")]
        pub static OUTSIDE: storage_embed::Embedded = storage_embed::embed!("../web/dist");"#;
    copy.write("ui/Cargo.toml", manifest).unwrap();
    copy.write("ui/src/lib.rs", code).unwrap();
    copy.write("web/dist/js/a", "1").unwrap();
    std::os::unix::fs::symlink("../web/dist", repository.join("ui/dist")).unwrap();
    commit_all(&repository);

    let mut scratch = Scratch::new("vendoring");
    let url = format!("git = {:?}", format!("file://{}", repository.display()));
    scratch.depend_on(&format!("ui = {{ {url} }}"));
    scratch.write(".cargo/config.toml", patch());
    scratch.write("src/main.rs", format!("use ui::ASSETS;{PRINT_ASSETS}"));
    scratch.set("CARGO_NET_OFFLINE", "false");
    assert_eq!(scratch.cargo("run --features ui/outside"), "js/a=1");

    scratch.cargo("vendor --respect-source-config");
    // The registry is not replaced, so that its crates need not be compiled again.
    let sources =
        format!("[source.ui]\n{url}\nreplace-with = \"own\"\n[source.own]\ndirectory = \"vendor\"");
    scratch.write(".cargo/config.toml", patch() + &sources);
    scratch.cargo("clean --package ui");
    assert_eq!(scratch.run(), "js/a=1");
    let log = scratch.failure("build --features ui/outside");
    assert!(log.contains("`cargo vendor` copy nothing from outside a crate"), "{log}");
}

#[test]
fn the_declared_rust_is_the_oldest_that_will_do_for_all_but_one_feature() {
    let newest_needed = |features: &str| {
        let tree =
            "tree --locked --package=storage-embed --target=all --edges=no-dev --prefix=none";
        let tree =
            run_successfully(&mut cargo_in_workspace(&format!("{tree} --features={features}")));
        let mut metadata =
            cargo_in_workspace("metadata --format-version=1 --all-features --locked");
        let metadata: Value = serde_json::from_str(&run_successfully(&mut metadata)).unwrap();
        let needs = |package: &Value| {
            let line = format!("{} v{}", package["name"].as_str()?, package["version"].as_str()?);
            let is_dependency = tree.lines().any(|own| own.starts_with(&line));
            let version = package["rust_version"].as_str().filter(|_| is_dependency)?;
            version.split('.').nth(1)?.parse::<u32>().ok().filter(|_| !package["source"].is_null())
        };
        format!(
            "1.{}",
            metadata["packages"].as_array().unwrap().iter().filter_map(needs).max().unwrap()
        )
    };
    let manifest = fs::read_to_string(workspace().join("storage-embed/Cargo.toml")).unwrap();
    let table = manifest.split("\n[").find(|table| table.starts_with("features]")).unwrap();
    let features = table.lines().filter_map(|line| Some(line.split_once(" = [")?.0));
    let others: Vec<_> = features.filter(|feature| *feature != "sevenz").collect();

    assert_eq!(newest_needed("default"), env!("CARGO_PKG_RUST_VERSION"));
    assert_eq!(newest_needed(&others.join(",")), env!("CARGO_PKG_RUST_VERSION"));
    // As the README says.
    assert_eq!(newest_needed("sevenz"), "1.93");
}

use super::*;
use crate::path::is_valid_name;

#[test]
fn files_match_as_documented() {
    for (glob, file, expected) in [
        ("*.css", "a.css", true),
        ("*.css", "css/a.css", false),
        ("*.css", "a.CSS", false),
        ("**/*.css", "a.css", true),
        ("**/*.css", "a/b/.c.css", true),
        ("img/**", "img/a/b.png", true),
        ("img/**", "img", false),
        ("a/**/**/b", "a/b", true),
        ("a?c", "a/c", false),
        ("caf?.txt", "café.txt", true),
        ("caf?.txt", "cafe\u{301}.txt", true),
        ("cafe\u{301}/*", "café/a", true),
        ("[à-ü]", "é", true),
        ("[^a-c]x", "dx", true),
        ("[!a-c]x", "bx", false),
        ("[[]id[]].js", "[id].js", true),
        ("[{]a,b[}]", "{a,b}", true),
        ("*.{js,css{,.map}}", "a.css.map", true),
        ("{a/b,c}/*", "a/b/d", true),
        ("/./css//*.css", "css/a.css", true),
        (r"css\*.css", "css/a.css", true),
    ] {
        assert_eq!(Glob::new(glob).unwrap().matches(file), expected, "{glob} on {file}");
    }
}

#[test]
fn folders_that_cannot_match_are_known() {
    for (glob, folder, expected) in [
        ("*.css", "", true),
        ("*.css", "a.css", false),
        ("css/*.css", "css", true),
        ("css/*.css", "css/deep", false),
        ("css/**", "css/deep/er", true),
        ("{css,js}/**", "img", false),
    ] {
        let below = Glob::new(glob).unwrap().matches_below(folder);
        assert_eq!(below, expected, "{glob} below {folder}");
    }
}

#[test]
fn broken_globs_name_their_fault() {
    for (glob, cause) in [
        ("", "empty"),
        ("!*.map", "leading `!`"),
        ("*.{js", "`{` is never closed"),
        ("js}", "closes nothing"),
        ("[a", "`[` is never closed"),
        ("[z-a]", "runs backwards"),
        ("**.css", "stand alone"),
        ("../*", "`..`"),
        ("a\0", "NUL"),
        (&"{a,b}".repeat(11), "1024 alternatives"),
        (&"a/".repeat(128), "127 names"),
        (&"a".repeat(4097), "4096 bytes"),
    ] {
        let error = Glob::new(glob).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

fn globset_matches(glob: &str, file: &str) -> bool {
    let mut builder = globset::GlobBuilder::new(glob);
    builder.literal_separator(true).empty_alternates(true).backslash_escape(true);
    builder.build().unwrap().compile_matcher().is_match(file)
}

/// A glob in the syntax that our matcher and globset share, with no piece on which they are known
/// to differ.
fn random_glob(random: &mut fastrand::Rng) -> String {
    const PIECES: [&str; 15] = [
        "a",
        "b",
        ".",
        "ab",
        "*",
        "*",
        "?",
        "[ab]",
        "[a-c]",
        "[!a]",
        "[[]",
        "{a,b}",
        "{a,b/a}",
        "{a,{b,c}b}",
        "a{,b}",
    ];
    let mut names = Vec::new();
    for _ in 0..random.usize(1..5) {
        let name = loop {
            let name: String = match random.u8(..4) {
                0 => break "**".to_owned(),
                count => (0..count).map(|_| random.choice(PIECES).unwrap()).collect(),
            };
            if !name.contains("**") && is_valid_name(&name.replace('/', "")) {
                break name;
            }
        };
        names.push(name);
    }
    names.join("/")
}

fn random_file(random: &mut fastrand::Rng) -> String {
    const NAMES: [&str; 12] =
        ["a", "b", "c", "ab", "ba", "bb", "aab", ".a", "a.b", "a.", "[", "cba"];
    Vec::from_iter((0..random.usize(1..5)).map(|_| random.choice(NAMES).unwrap())).join("/")
}

#[test]
fn random_globs_match_what_globset_matches() {
    let (mut random, mut matched) = (fastrand::Rng::with_seed(15), 0);
    for _ in 0..600 {
        let text = random_glob(&mut random);
        let ours = Glob::new(&text).unwrap();
        let mut builder = globset::GlobBuilder::new(&text);
        let theirs = builder.literal_separator(true).empty_alternates(true).build().unwrap();
        let theirs = theirs.compile_matcher();
        for _ in 0..100 {
            let file = random_file(&mut random);
            assert_eq!(ours.matches(&file), theirs.is_match(&file), "{text} on {file}");
            if ours.matches(&file) {
                matched += 1;
                let mut folders = file.match_indices('/').map(|(end, _)| &file[..end]);
                assert!(folders.all(|folder| ours.matches_below(folder)), "{text} on {file}");
            }
        }
    }
    assert!(matched > 2000, "only {matched} files matched");
}

#[test]
fn differences_from_globset_are_those_in_the_docs() {
    for (glob, file, ours) in [
        ("caf?", "café", true),
        ("caf[é]", "café", true),
        ("café", "cafe\u{301}", true),
        (r"a\b", "a/b", true),
        ("/a//./b/", "a/b", true),
        ("{a,*}*/c", "a/b/c", true),
    ] {
        assert_eq!(Glob::new(glob).unwrap().matches(file), ours, "{glob} on {file}");
        assert_eq!(globset_matches(glob, file), !ours, "globset: {glob} on {file}");
    }
    for (glob, file) in [("**.css", "a.css"), ("!a", "!a"), ("../a", "../a"), ("", "")] {
        assert!(Glob::new(glob).is_err() && globset_matches(glob, file), "{glob}");
    }
    assert!(Glob::new("[a/]").is_err() && globset_matches("[a/]", "a"));
}

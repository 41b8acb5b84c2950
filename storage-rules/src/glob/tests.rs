use super::*;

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

use storage_embed::{Embedded, embed};

static MISSING: Embedded = embed!("$FOLDERS/missing");
static UNREADABLE: Embedded = embed!("$FOLDERS/locked");
static UNREADABLE_BAKED: Embedded = embed!("$FOLDERS/locked", mode = "baked");
static DANGLING: Embedded = embed!("$FOLDERS/dangling");
static LOOP: Embedded = embed!("$FOLDERS/loop");
static CIRCLE: Embedded = embed!("$FOLDERS/circle");
static NOT_UTF8: Embedded = embed!("$FOLDERS/latin1");
static BACKSLASH: Embedded = embed!("$FOLDERS/backslash");
static TWINS: Embedded = embed!("$FOLDERS/forms");
static HUGE_FILE: Embedded = embed!("$FOLDERS/huge", mode = "baked");
static HUGE_SET: Embedded = embed!("$FOLDERS/many", mode = "baked");

// What is not selected does no harm.
static FINE: Embedded = embed!("$FOLDERS", include = ["fine/**", "**/*.css"], exclude = ["a"]);

fn main() {}

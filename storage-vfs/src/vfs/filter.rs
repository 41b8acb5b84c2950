//! A view of some of the files.

use std::fmt;
use std::sync::Arc;

use storage_rules::glob::Glob;

use super::Vfs;
use crate::error::Result;
use crate::glob::{parse_exclusion, parse_glob};
use crate::path::VfsPath;
use crate::vfs::selected::{Rules, filter};

type Predicate = Arc<dyn Fn(&str) -> bool + Send + Sync>;

/// Which files [`Vfs::filtered`] shows: those that any include takes, and no exclude does.
/// With no include, every file is included.
///
/// Paths are relative to the root of the `Vfs`, and wildcards match dot files too.
#[derive(Clone, Default)]
pub struct Filter {
    include: Vec<Test>,
    exclude: Vec<Test>,
}

#[derive(Clone)]
enum Test {
    Glob(Glob),
    Predicate(Predicate),
}

impl Filter {
    /// A filter that every file passes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Includes the files that match `glob`. For all that is in a folder, write `src/**`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidGlob`](crate::ErrorKind::InvalidGlob).
    pub fn include(mut self, glob: &str) -> Result<Self> {
        self.include.push(Test::Glob(parse_glob(glob)?));
        Ok(self)
    }

    /// Excludes the files and folders that match `glob`. As in .gitignore, a glob with no `/`
    /// matches that name at any depth. An excluded folder is never entered.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidGlob`](crate::ErrorKind::InvalidGlob).
    pub fn exclude(mut self, glob: &str) -> Result<Self> {
        self.exclude.push(Test::Glob(parse_exclusion(glob)?));
        Ok(self)
    }

    /// Includes the files for whose path `is_included` is true. It is not asked about folders.
    #[must_use]
    pub fn include_if(
        mut self,
        is_included: impl Fn(&str) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.include.push(Test::Predicate(Arc::new(is_included)));
        self
    }

    /// Excludes the files and folders for whose path `is_excluded` is true. An excluded folder is
    /// never entered.
    ///
    /// A folder is asked about with and without a slash at its end, so a `globset::GlobSet` keeps
    /// it out by `**/node_modules` or by `**/node_modules/**`.
    #[must_use]
    pub fn exclude_if(
        mut self,
        is_excluded: impl Fn(&str) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.exclude.push(Test::Predicate(Arc::new(is_excluded)));
        self
    }
}

impl Rules for Filter {
    fn takes(&self, file: &VfsPath) -> bool {
        let includes = |test: &Test| match test {
            Test::Glob(glob) => glob.matches(file),
            Test::Predicate(is_included) => is_included(file),
        };
        let excludes = |test: &Test| match test {
            Test::Glob(glob) => glob.covers(file),
            Test::Predicate(is_excluded) => covers(is_excluded, file),
        };
        (self.include.is_empty() || self.include.iter().any(includes))
            && !self.exclude.iter().any(excludes)
    }

    fn takes_below(&self, folder: &VfsPath) -> bool {
        let includes = |test: &Test| match test {
            Test::Glob(glob) => glob.matches_below(folder),
            Test::Predicate(_) => true,
        };
        let excludes = |test: &Test| match test {
            Test::Glob(glob) => glob.covers(folder) || glob.covers_all_in(folder),
            Test::Predicate(_) if folder.is_root() => false,
            Test::Predicate(is_excluded) => covers(is_excluded, &format!("{folder}/")),
        };
        (self.include.is_empty() || self.include.iter().any(includes))
            && !self.exclude.iter().any(excludes)
    }

    fn shows_empty_folders(&self) -> bool {
        self.include.is_empty()
    }
}

/// Whether `path`, or a folder above it, is excluded.
fn covers(is_excluded: &Predicate, path: &str) -> bool {
    let mut slashes = path.match_indices('/').map(|(at, _)| at);
    slashes.any(|at| is_excluded(&path[..at]) || is_excluded(&path[..=at]))
        || !path.ends_with('/') && is_excluded(path)
}

impl Vfs {
    /// A read-only handle that reads, lists, copies and watches only what passes `filter`. All
    /// else is `NotFound`. With an include, a folder shows only if a file in it passes.
    ///
    /// ```
    /// use storage_vfs::{Filter, Memory, Vfs};
    ///
    /// let project = Memory::new().with_file("app.js", "")?.with_file("node_modules/a.js", "")?;
    /// let scripts = Filter::new().include("**/*.js")?.exclude("node_modules")?;
    /// let fs = Vfs::new(project).filtered(scripts);
    /// assert!(fs.exists("app.js")?);
    /// assert!(!fs.exists("node_modules/a.js")?);
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    #[must_use]
    pub fn filtered(&self, filter: Filter) -> Self {
        self::filter(self.clone(), filter)
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter")
            .field("includes", &self.include.len())
            .field("excludes", &self.exclude.len())
            .finish()
    }
}

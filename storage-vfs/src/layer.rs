//! Where in a composite something came from.

use std::fmt;
use std::sync::Arc;

/// The layer of a [`Composite`](crate::Composite) that a file or folder came from.
///
/// ```
/// use storage_vfs::{Composite, Memory, Vfs};
///
/// let theme = Vfs::new(Memory::new().with_file("Site.css", "")?).named("theme");
/// let defaults = Vfs::new(Memory::new().with_file("site.css", "")?).named("defaults");
/// let fs = Vfs::new(Composite::new().layer(theme).layer(defaults));
///
/// // The override did not win, because letter case matters.
/// let metadata = fs.metadata("site.css")?;
/// assert_eq!(metadata.layer().unwrap().to_string(), "layer 1 (defaults)");
/// # Ok::<(), storage_vfs::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Layer {
    index: usize,
    name: Arc<str>,
    inner: Option<Arc<Layer>>,
}

impl Layer {
    pub(crate) fn new(index: usize, name: &str) -> Self {
        Self { index, name: name.into(), inner: None }
    }

    /// This layer, with `inner` as the layer nested in it.
    pub(crate) fn with_inner(&self, inner: Option<Self>) -> Self {
        Self { inner: inner.map(Arc::new), ..self.clone() }
    }

    /// The position in the composite. The top layer, which was added first, is 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name given with [`Vfs::named`](crate::Vfs::named), or else the provider's own.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The layer within this one, if this layer is itself a composite.
    pub fn inner(&self) -> Option<&Self> {
        self.inner.as_deref()
    }
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "layer {} ({})", self.index, self.name)?;
        self.inner().map_or(Ok(()), |inner| write!(f, ", {inner}"))
    }
}

//! One declaration gives a service both its builder and the settings of its URL.

use crate::backend::url::Settings;
use crate::error::Result;

/// Declares a service's settings. The type must define `new`, `from_url_parts` and `connect`.
///
/// Each setting has the same name as a method and in a URL. `Debug` shows no values.
#[allow(unused_macros, reason = "the feature `opendal` alone has no service")]
macro_rules! service_settings {
    (
        $(#[$docs:meta])*
        pub struct $service:ident {
            $($(#[$setting_docs:meta])* $setting:ident: $kind:ident,)*
        }
    ) => {
        $(#[$docs])*
        #[derive(Clone)]
        #[must_use]
        pub struct $service {
            /// The bucket, host or address that `new` was given.
            #[allow(dead_code, reason = "OneDrive and IPFS MFS have none")]
            authority: String,
            root: Option<String>,
            $($setting: Option<$kind>,)*
        }

        impl $service {
            fn at(authority: impl Into<String>) -> Self {
                Self { authority: authority.into(), root: None, $($setting: None,)* }
            }

            /// The folder to serve, in place of the top. The first write makes it.
            pub fn root(self, folder: impl Into<String>) -> Self {
                Self { root: Some(folder.into()), ..self }
            }

            $(setter!($(#[$setting_docs])* $setting: $kind);)*

            /// Opens the provider. No request is made yet.
            ///
            /// # Errors
            ///
            /// `InvalidInput` if a setting is wrong or missing. No error repeats a secret.
            pub fn open(self) -> $crate::error::Result<$crate::backend::remote::Remote> {
                self.connect().map($crate::backend::remote::Remote::new)
            }
        }

        impl $crate::backend::remote::services::FromUrl for $service {
            fn from_url(url: &mut $crate::backend::url::Url) -> $crate::error::Result<Self> {
                use $crate::backend::remote::services::settings::Value;

                let mut service = Self::from_url_parts(url)?;
                $(
                    let name = stringify!($setting);
                    let value = Value::take(&mut url.settings, name)?;
                    service.$setting = value.or(service.$setting);
                )*
                Ok(service)
            }

            fn open(self) -> $crate::error::Result<$crate::backend::remote::Remote> {
                self.open()
            }
        }

        impl std::fmt::Debug for $service {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($service)).finish_non_exhaustive()
            }
        }
    };
}

#[allow(unused_macros, reason = "the feature `opendal` alone has no service")]
macro_rules! setter {
    ($(#[$docs:meta])* $setting:ident: String) => {
        $(#[$docs])*
        pub fn $setting(self, value: impl Into<String>) -> Self {
            Self { $setting: Some(value.into()).filter(|value| !value.is_empty()), ..self }
        }
    };
    ($(#[$docs:meta])* $setting:ident: bool) => {
        $(#[$docs])*
        pub fn $setting(self, value: bool) -> Self {
            Self { $setting: Some(value), ..self }
        }
    };
}

#[allow(dead_code, reason = "the feature `opendal` alone has no service")]
pub(super) trait Value: Sized {
    fn take(settings: &mut Settings, name: &str) -> Result<Option<Self>>;
}

impl Value for String {
    fn take(settings: &mut Settings, name: &str) -> Result<Option<Self>> {
        Ok(settings.take(name).filter(|value| !value.is_empty()))
    }
}

impl Value for bool {
    fn take(settings: &mut Settings, name: &str) -> Result<Option<Self>> {
        settings.take_flag(name)
    }
}

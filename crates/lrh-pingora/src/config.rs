use lrh::{Error, Ring, Settings};

/// Settings for [`Lrh`](crate::Lrh), to pass to `LoadBalancer::from_backends_with_config`.
#[derive(Clone, Debug, Default)]
pub struct Config {
    pub(crate) settings: Settings,
}

impl Config {
    /// Checks the settings now, because Pingora gives a selection no way to fail later.
    ///
    /// # Errors
    ///
    /// If no ring can be built with these settings.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        Ring::<()>::with_settings(["127.0.0.1:80"], settings.clone())?;
        Ok(Self { settings })
    }
}

/// The same builder methods for both layers. Each has `rules`, which copies what holds its
/// requirements, and `with_rules`, which puts that back.
macro_rules! requirement_methods {
    () => {
        /// Also requires `scope` in the token's `scope` claim, or in `scp` if it has none. Either
        /// can be a list between spaces or an array.
        ///
        /// # Errors
        ///
        /// Returns `usage` unless the text is one scope, as RFC 6749 §3.3 spells them.
        pub fn require_scope(self, scope: &str) -> Result<Self, jose_core::Error> {
            let changed = self.rules().require_scope(scope)?;
            Ok(self.with_rules(changed))
        }

        /// Also requires the claim `name` to be `value`, or an array that has it, as for a role or a group.
        #[must_use]
        pub fn require_claim(
            self,
            name: impl Into<String>,
            value: impl serde::Serialize + Send + Sync + 'static,
        ) -> Self {
            let changed = self.rules().require_claim(name, value);
            self.with_rules(changed)
        }

        /// Also requires `allow` to return `true` for the token.
        #[must_use]
        pub fn require(
            self,
            allow: impl Fn(&jose_core::Token<jose_core::token::Validated<C>>) -> bool
            + Send
            + Sync
            + 'static,
        ) -> Self {
            let changed = self.rules().require(allow);
            self.with_rules(changed)
        }
    };
}
pub(crate) use requirement_methods;

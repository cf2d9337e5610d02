//! Parts of an application that are made from its config.

use crate::call::BoxFuture;
use crate::config::Loaded;
use crate::{Config, MessageType, Result};

/// What a factory can take: a [`Config`] message, a tuple of two or three, or `()` for none.
#[diagnostic::on_unimplemented(
    message = "a factory cannot take `{Self}`",
    note = "it takes one argument: a config message, a tuple of them, or `()`",
    note = "a config message has a field with the option `(procframe.options.v1.config)`, in a file named config.proto"
)]
pub trait FromConfig: Sealed {}

impl<T: Sealed> FromConfig for T {}

// Public only as a bound: nothing outside can name it.
pub trait Sealed: Sized + 'static {
    fn messages() -> Vec<&'static MessageType>;
    fn take(config: Source<'_>) -> Result<Self>;
}

#[derive(Clone, Copy)]
#[allow(missing_debug_implementations, reason = "it holds secrets")]
pub struct Source<'a>(pub(super) &'a Loaded);

impl<C: Config> Sealed for C {
    fn messages() -> Vec<&'static MessageType> {
        vec![C::message_type()]
    }

    fn take(config: Source<'_>) -> Result<Self> {
        Ok(config.0.get()?)
    }
}

macro_rules! tuple {
    ($($message:ident)*) => {
        impl<$($message: Config),*> Sealed for ($($message,)*) {
            fn messages() -> Vec<&'static MessageType> {
                vec![$($message::message_type()),*]
            }

            fn take(_config: Source<'_>) -> Result<Self> {
                Ok(($(_config.0.get::<$message>()?,)*))
            }
        }
    };
}

tuple!();
tuple!(A B);
tuple!(A B C);

/// Makes a `T` when a command needs it.
pub(super) type Factory<T> = Box<dyn FnOnce(&Loaded) -> BoxFuture<'static, Result<T>> + Send>;

/// `make` as a factory, whose product `finish` turns into a `T`.
pub(super) fn erase<C: FromConfig, P: 'static, T: 'static, Fut>(
    make: impl FnOnce(C) -> Fut + Send + 'static,
    finish: fn(P) -> T,
) -> Factory<T>
where
    Fut: Future<Output = Result<P>> + Send + 'static,
{
    Box::new(move |config| {
        let making = C::take(Source(config)).map(make);
        Box::pin(async move { making?.await.map(finish) })
    })
}

/// A ready value, or the factory that makes it.
pub(super) enum Lazy<T> {
    Ready(T),
    Later(Factory<T>),
}

impl<T> Lazy<T> {
    pub async fn get(self, config: &Loaded) -> Result<T> {
        match self {
            Lazy::Ready(value) => Ok(value),
            Lazy::Later(factory) => factory(config).await,
        }
    }
}

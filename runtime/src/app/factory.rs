//! Parts of an application that are made from its config and its states.

use super::state::{State, StateType, States};
use crate::call::BoxFuture;
use crate::config::Loaded;
use crate::{Config, MessageType, Result};

/// What a factory can take: a [`Config`] message, a [`State`], a tuple of up to six of them, or `()` for
/// none.
#[diagnostic::on_unimplemented(
    message = "a factory cannot take `{Self}`",
    note = "it takes one argument: a config message, a `State<T>`, a tuple of them, or `()`",
    note = "a config message has a field with the option `(procframe.options.v1.config)`, in a file named config.proto"
)]
pub trait FromConfig: Sealed {}

impl<T: Sealed> FromConfig for T {}

// Public only as a bound: nothing outside can name it.
pub trait Sealed: Sized + Send + 'static {
    #[doc(hidden)]
    fn messages() -> Vec<&'static MessageType>;
    #[doc(hidden)]
    fn states() -> Vec<StateType>;
    /// Needs `states` to have been made.
    #[doc(hidden)]
    fn take(source: Source<'_>) -> Result<Self>;
}

#[derive(Clone, Copy)]
#[allow(missing_debug_implementations, reason = "it holds secrets")]
pub struct Source<'a>(pub(super) &'a Loaded, pub(super) &'a States);

impl Source<'_> {
    /// Makes the states that `C` holds, and then `C`.
    pub(super) async fn get<C: FromConfig>(self) -> Result<C> {
        self.1.make(&C::states(), self.0).await?;
        C::take(self)
    }
}

impl<C: Config> Sealed for C {
    fn messages() -> Vec<&'static MessageType> {
        vec![C::message_type()]
    }

    fn states() -> Vec<StateType> {
        Vec::new()
    }

    fn take(source: Source<'_>) -> Result<Self> {
        Ok(source.0.get()?)
    }
}

impl<T: Send + Sync + 'static> Sealed for State<T> {
    fn messages() -> Vec<&'static MessageType> {
        Vec::new()
    }

    fn states() -> Vec<StateType> {
        vec![StateType::of::<T>()]
    }

    fn take(source: Source<'_>) -> Result<Self> {
        source.1.get()
    }
}

macro_rules! tuple {
    ($($part:ident)*) => {
        impl<$($part: Sealed),*> Sealed for ($($part,)*) {
            fn messages() -> Vec<&'static MessageType> {
                std::iter::empty()$(.chain($part::messages()))*.collect()
            }

            fn states() -> Vec<StateType> {
                std::iter::empty()$(.chain($part::states()))*.collect()
            }

            fn take(_source: Source<'_>) -> Result<Self> {
                Ok(($($part::take(_source)?,)*))
            }
        }
    };
}

tuple!();
tuple!(A B);
tuple!(A B C);
tuple!(A B C D);
tuple!(A B C D E);
tuple!(A B C D E F);

/// Makes a `T` when a command needs it.
pub(super) type Factory<T> = Box<dyn for<'a> FnOnce(Source<'a>) -> BoxFuture<'a, Result<T>> + Send>;

/// `make` as a factory, whose product `finish` turns into a `T`.
pub(super) fn erase<C: FromConfig, P: 'static, T: 'static, Fut>(
    make: impl FnOnce(C) -> Fut + Send + 'static,
    finish: fn(P) -> T,
) -> Factory<T>
where
    Fut: Future<Output = Result<P>> + Send + 'static,
{
    Box::new(move |source| {
        Box::pin(async move {
            let argument = source.get().await?;
            make(argument).await.map(finish)
        })
    })
}

/// A ready value, or the factory that makes it.
pub(super) enum Lazy<T> {
    Ready(T),
    Later(Factory<T>),
}

impl<T> Lazy<T> {
    pub async fn get(self, source: Source<'_>) -> Result<T> {
        match self {
            Lazy::Ready(value) => Ok(value),
            Lazy::Later(factory) => factory(source).await,
        }
    }
}

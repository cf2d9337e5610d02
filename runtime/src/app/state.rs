//! Values that an application's factories share: made when first needed, and closed in reverse order.

use std::any::{Any, TypeId, type_name};
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::call::BoxFuture;
use crate::config::Loaded;
use crate::support::sync::lock;
use crate::transport::cli::report;
use crate::{Result, Status};

/// The server's signal handlers outlive it, so SIGTERM could not end a process that hung while closing.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(30);

/// A value from [`App::state`](super::App::state), which any factory can take as its argument.
///
/// A clone is cheap, and shares the value.
pub struct State<T>(Arc<T>);

impl<T> State<T> {
    /// Wraps `value`: for a test that makes a handler without an app.
    pub fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for State<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for State<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Leaves the value out, since it may hold a secret.
impl<T> fmt::Debug for State<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "State<{}>", type_name::<T>())
    }
}

// Public only as part of a sealed trait: nothing outside can name it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StateType {
    id: TypeId,
    name: &'static str,
}

impl StateType {
    pub(super) fn of<T: 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T>() }
    }
}

/// Called once the states that it needs are made.
type Make = Box<dyn FnOnce(&Loaded, &States) -> BoxFuture<'static, Result<Made>> + Send>;

struct Declared {
    ty: StateType,
    needs: Vec<StateType>,
    /// `None` once it has been called.
    make: Option<Make>,
}

pub(super) struct Made {
    ty: StateType,
    value: Box<dyn Any + Send>,
    close: BoxFuture<'static, Result<()>>,
}

impl Made {
    pub fn new<T, Fut>(value: T, close: impl FnOnce(State<T>) -> Fut + Send + 'static) -> Self
    where
        T: Send + Sync + 'static,
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        let state = State::new(value);
        let value = Box::new(state.clone());
        Self { ty: StateType::of::<T>(), value, close: Box::pin(async move { close(state).await }) }
    }
}

#[derive(Default)]
struct Registry {
    declared: Vec<Declared>,
    /// What any factory takes.
    wanted: Vec<StateType>,
    /// The oldest first.
    made: Vec<Made>,
}

impl Registry {
    /// `wanted` and all that they need, each after what it needs.
    fn order(&self, wanted: &[StateType]) -> Result<Vec<StateType>, Status> {
        let mut order = Vec::new();
        wanted.iter().try_for_each(|ty| self.visit(*ty, &mut Vec::new(), &mut order))?;
        Ok(order)
    }

    fn visit(
        &self,
        ty: StateType,
        path: &mut Vec<StateType>,
        order: &mut Vec<StateType>,
    ) -> Result<(), Status> {
        if order.contains(&ty) {
            return Ok(());
        }
        if let Some(start) = path.iter().position(|outer| *outer == ty) {
            let cycle = Vec::from_iter(path[start..].iter().chain([&ty]).map(|ty| ty.name)).join(" needs ");
            return Err(Status::internal(format!("the states form a cycle: {cycle}")));
        }
        let declared = self.declared.iter().find(|declared| declared.ty == ty).ok_or_else(|| {
            Status::internal(format!("nothing makes the state {}: add it with `App::state`", ty.name))
        })?;
        path.push(ty);
        declared.needs.iter().try_for_each(|need| self.visit(*need, path, order))?;
        path.pop();
        order.push(ty);
        Ok(())
    }
}

/// An app's states. Clones share them, so that they can be closed after a command has consumed the app.
#[derive(Clone, Default)]
pub(super) struct States {
    registry: Arc<Mutex<Registry>>,
    /// An application's own command may ask for two states at once.
    making: Arc<tokio::sync::Mutex<()>>,
}

impl States {
    pub fn declare(&self, ty: StateType, needs: Vec<StateType>, make: Make) {
        lock(&self.registry).declared.push(Declared { ty, needs, make: Some(make) });
    }

    /// Notes what a factory takes, for `check`.
    pub fn want(&self, types: Vec<StateType>) {
        lock(&self.registry).wanted.extend(types);
    }

    /// Finds duplicate, missing and cyclic states, without making any.
    pub fn check(&self) -> Result<(), Status> {
        let registry = lock(&self.registry);
        for (index, Declared { ty, .. }) in registry.declared.iter().enumerate() {
            if registry.declared[..index].iter().any(|earlier| earlier.ty == *ty) {
                return Err(Status::internal(format!(
                    "the state {} is added twice: remove one, or wrap it in a type of its own",
                    ty.name
                )));
            }
        }
        registry.order(&registry.wanted).map(drop)
    }

    /// Makes those of `wanted`, and of what they need, that have not been made.
    pub async fn make(&self, wanted: &[StateType], config: &Loaded) -> Result<()> {
        let _making = self.making.lock().await;
        let order = lock(&self.registry).order(wanted)?;
        for ty in order {
            let make = {
                let mut registry = lock(&self.registry);
                if registry.made.iter().any(|made| made.ty == ty) {
                    continue;
                }
                registry.declared.iter_mut().find(|it| it.ty == ty).and_then(|it| it.make.take())
            };
            let make =
                make.ok_or_else(|| format!("an earlier attempt to make the state {} failed", ty.name))?;
            let made = make(config, self).await?;
            lock(&self.registry).made.push(made);
        }
        Ok(())
    }

    pub fn get<T: 'static>(&self) -> Result<State<T>> {
        let state = lock(&self.registry).made.iter().find_map(|made| made.value.downcast_ref().cloned());
        state.ok_or_else(|| {
            format!("the state {} has not been made: get it with `Invocation::state`", type_name::<T>())
                .into()
        })
    }

    /// Closes every state, the newest first. Returns the first failure, which may be the command's `result`.
    pub async fn close(&self, mut result: Result<(), Status>) -> Result<(), Status> {
        let made = std::mem::take(&mut lock(&self.registry).made);
        for Made { ty, value, close } in made.into_iter().rev() {
            drop(value);
            let why = match tokio::time::timeout(CLOSE_TIMEOUT, close).await {
                Ok(Ok(())) => continue,
                Ok(Err(error)) => format!("{error:#}"),
                Err(_) => format!("it took more than {CLOSE_TIMEOUT:?}"),
            };
            let text = format!("cannot close the state {}: {why}", ty.name);
            match result {
                Ok(()) => result = Err(Status::internal(text)),
                Err(_) => report::note(&format!("warning: {text}")),
            }
        }
        result
    }
}

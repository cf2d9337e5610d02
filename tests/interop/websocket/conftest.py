import asyncio
import inspect


def pytest_pyfunc_call(pyfuncitem):
    """Runs `async def` tests, with a bound in case one hangs."""
    test = pyfuncitem.obj
    if not inspect.iscoroutinefunction(test):
        return None
    arguments = {name: pyfuncitem.funcargs[name] for name in inspect.signature(test).parameters}
    asyncio.run(asyncio.wait_for(test(**arguments), 180))
    return True

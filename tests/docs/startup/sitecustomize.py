"""Python runs this as it starts, in the processes that have `caps.variables()`."""

from tests.docs import caps

caps.install()

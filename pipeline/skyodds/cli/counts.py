"""The type of every option that counts something."""

import click


class _Count(click.ParamType):
    """A whole number, which may be written as 1e5. The function that takes it checks its range."""

    name = "N"

    def convert(self, value: str | float, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            if float(value).is_integer():
                return int(float(value))
        except ValueError:
            pass
        self.fail(f"{value!r} is not a whole number. Give one such as 2000 or 1e5.", param, ctx)


COUNT = _Count()
